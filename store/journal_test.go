package store

import (
	"errors"
	"os"
	"testing"

	"github.com/mattn/go-sqlite3"

	"github.com/choicelab/choicelab/internal/record"
)

func TestAStoreInWALModeLeavesItOnceNobodyElseHasItOpen(t *testing.T) {
	s := newStore(t)
	logRun(t, s, []loss{{"a", 4, 1, "mnl", 1}}, 0)
	must(t, s.Close())
	other := connect(address(s.path(), readWrite), nil)
	_, err := other.Exec("PRAGMA journal_mode = WAL; UPDATE fit SET test_loss = 2")
	must(t, err)

	for _, want := range []string{"wal 2.000", "delete 2.000"} {
		s, err := Open(t.Context(), s.workspace)
		must(t, err)
		got := spelled(ask(t, s, "SELECT * FROM pragma_journal_mode, results", 0), "journal_mode", "test_loss")
		if got != want {
			t.Errorf("the journal mode and the loss are %s, want %s", got, want)
		}
		must(t, errors.Join(s.Close(), other.Close()))
	}
	if files, _ := os.ReadDir(s.workspace); len(files) != 2 {
		t.Errorf("the workspace holds %v, want only the store and its locks", files)
	}
}

func TestARunWhoseFitsCouldNotBeCommittedIsNotComplete(t *testing.T) {
	s := newStore(t)
	r, err := s.Begin(t.Context(), record.Run{Experiment: "e"})
	must(t, err)
	_, err = s.db.Exec("PRAGMA max_page_count = 1") // SQLite raises that to the present size
	must(t, err)
	must(t, r.AddFit(t.Context(), record.Fit{Key: "large", Status: record.OK, Saved: make([]byte, 1<<20)}))

	err = r.Finish(t.Context(), record.Done, "", true)
	if failure, _ := errors.AsType[sqlite3.Error](err); failure.Code != sqlite3.ErrFull {
		t.Errorf("the error is %v, want a full disk", err)
	}
	run, err := s.RunByID(t.Context(), r.ID())
	if err != nil || run.Status != record.Interrupted || run.Complete {
		t.Errorf("the run is %+v, with error %v; want it interrupted", run, err)
	}
}
