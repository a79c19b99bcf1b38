package pipeline

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/store"
)

// The first run takes its checksums while it reads the files, and the second, of copies, before it would.
func TestAChecksumTakenWhileReadingFindsTheTableOfACopy(t *testing.T) {
	original, copied := filepath.Join(t.TempDir(), "data"), t.TempDir()
	if _, err := generate.Write(t.Context(), original, generate.Config{Size: "sample", Categories: 1}, nil); err != nil {
		t.Fatal(err)
	}
	if err := os.CopyFS(copied, os.DirFS(original)); err != nil {
		t.Fatal(err)
	}
	opts := Options{Workspace: t.TempDir(), Jobs: 4}
	for _, folder := range []string{original, copied} {
		e := experiment.Default()
		e.Inputs, e.Models = []string{folder}, []string{"none"}
		run, err := Run(t.Context(), e, opts)
		if err != nil {
			t.Fatal(err)
		}
		s, err := store.Open(t.Context(), opts.Workspace)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		rows, err := s.Query(t.Context(), `SELECT path, checksum, CAST(cached > 0 AS TEXT) FROM sources JOIN stages USING (run)
			WHERE run = :run AND stage = 'ingest' AND rows_read > 0`, run.ID, 0)
		if err != nil || len(rows.Cells) == 0 {
			t.Fatalf("the sources are %v, with error %v", rows.Cells, err)
		}
		for _, row := range rows.Cells {
			content, err := os.ReadFile(row[0].Text)
			if want := fmt.Sprintf("%x", xxh3.Hash128(content).Bytes()); row[1].Text != want || err != nil {
				t.Errorf("%s has the checksum %s (%v), want %s", row[0].Text, row[1].Text, err, want)
			}
			if cached := row[2].Text == "1"; cached != (folder == copied) {
				t.Errorf("%s: cached is %v", row[0].Text, cached)
			}
		}
	}
}
