//go:build unix

package main

import (
	"archive/zip"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/choicelab/choicelab/internal/atomicfile"
)

// Two users, who need not exist, and their group.
const (
	owner, colleague = 60001, 60002
	theirGroup       = 60000
)

// shared makes the lab a group's folder, with a copy of choicelab that its members can run.
func (l lab) shared() lab {
	if os.Geteuid() != 0 {
		l.Skip("only root can act as two other users")
	}
	l.must(os.Chmod(filepath.Dir(l.dir), 0o755))
	l.must(os.Chown(l.dir, 0, theirGroup))
	l.must(os.Chmod(l.dir, 0o775|fs.ModeSetgid))
	binary, err := exec.LookPath("choicelab")
	l.must(err)
	l.must(l.program("install", "-m", "755", binary, "choicelab").Run()) // a file that this process wrote could be busy
	return l
}

func (l lab) commandAs(user uint32, umask string, args ...string) *process {
	script := "umask " + umask + `; exec ./choicelab "$@" --workspace ` + l.workspace
	p := l.program("sh", append([]string{"-c", script, "sh"}, args...)...)
	p.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: user, Gid: theirGroup}}
	return p
}

func (l lab) runAs(user uint32, umask string, args ...string) string {
	l.Helper()
	p := l.commandAs(user, umask, args...)
	if err := p.Run(); err != nil {
		l.Fatalf("as user %d, %v: %v\n%s", user, args, err, &p.stderr)
	}
	return p.stdout.String()
}

func (l lab) eachFile(visit func(path string, info fs.FileInfo)) {
	l.must(filepath.Walk(l.path(l.workspace), func(path string, info fs.FileInfo, err error) error {
		if err == nil {
			visit(path, info)
		}
		return err
	}))
}

// contents lists the workspace's files, each with its checksum.
func (l lab) contents() (list string) {
	l.eachFile(func(path string, info fs.FileInfo) {
		if !info.IsDir() {
			list += fmt.Sprintf("%s %x\n", path, sha256.Sum256([]byte(l.read(path))))
		}
	})
	return list
}

func (l lab) wantGroupWritable() {
	l.Helper()
	l.eachFile(func(path string, info fs.FileInfo) {
		if info.Mode().Perm()&0o666 != 0o664 {
			l.Errorf("under umask 002, %s has mode %v", path, info.Mode())
		}
	})
}

func TestAGroupSharesAWorkspace(t *testing.T) {
	l := newLab(t).shared()
	args := l.small("--models", "mnl", "--seeds", "1")
	l.runAs(owner, "002", args...)
	l.runAs(colleague, "002", "query", "summary")
	l.runAs(colleague, "002", append(args, "--force")...)
	l.runAs(owner, "002", append(args, "--top", "5")...)
	l.runAs(colleague, "002", "prune")
	l.wantGroupWritable()
	l.want("PRAGMA journal_mode", "delete")
}

func TestReadOnlyShardsAreMergedAndLeftAlone(t *testing.T) {
	l := newLab(t).shared()
	args := l.small("--models", "mnl", "--seeds", "1")
	before := ""
	for _, shard := range []string{"1", "2"} {
		l.in(shard).runAs(owner, "022", append(args, "--shard", shard+"/2")...)
		l.in(shard).eachFile(func(path string, info fs.FileInfo) { l.must(os.Chmod(path, info.Mode()&^0o222)) })
		before += l.in(shard).contents()
	}
	l.runAs(colleague, "002", "merge", "1", "2")
	l.want("SELECT count(*) FROM results", "6")
	l.wantGroupWritable()
	l.sameDigits(l.in("1").contents()+l.in("2").contents(), before)

	l.refused(l.in("1").commandAs(colleague, "002", args...), "cannot write")
}

// The first release's store is in WAL mode, has an older schema, and was never writable by the group.
func TestAColleagueReadsAReleasedStoreWithoutATrace(t *testing.T) {
	l := newLab(t).shared()
	archive, err := zip.OpenReader("testdata/format-1.zip")
	l.must(err)
	defer archive.Close()
	l.must(os.CopyFS(l.dir, archive))
	l.must(os.Chmod(l.path(l.workspace, "results.db"), 0o644))
	want := fmt.Sprintln(len(l.parse(l.read(l.path("views", "results.csv")))))

	for _, folderMode := range []fs.FileMode{0o777, 0o555} {
		l.must(os.Chmod(l.path(l.workspace), folderMode))
		before := l.contents()
		if got := l.runAs(colleague, "002", "query", "SELECT count(*) AS n FROM results", "--format", "csv"); got != "n\n"+want {
			t.Errorf("the count of results is %q, want %s", got, want)
		}
		l.runAs(colleague, "002", "predict", "--model", "mnl", "--offers", "offers.csv")
		l.sameDigits(l.contents(), before)
	}
}

func TestAColleagueReadsAStoreWhoseWriterDiedMidCommit(t *testing.T) {
	l := newLab(t).shared()
	l.in("live").run(l.small("--models", "mnl", "--seeds", "1")...)
	writer := l.in("live").openStore()
	_, err := writer.Exec("PRAGMA cache_size = 1; BEGIN; DELETE FROM result; CREATE TABLE spill AS SELECT zeroblob(1000000)")
	l.must(err)
	for _, name := range []string{"results.db", "results.db-journal"} {
		l.must(atomicfile.Copy(l.path("live", name), l.path(l.workspace, name), 0o644))
	}
	before := l.contents()
	if got := l.runAs(colleague, "002", "query", "SELECT count(*) AS n FROM results", "--format", "csv"); got != "n\n6\n" {
		t.Errorf("the count of results is %q, want the 6 that were committed", got)
	}
	l.sameDigits(l.contents(), before)
}

func (l lab) openStore() *sql.DB {
	db, err := sql.Open("sqlite3", l.path(l.workspace, "results.db"))
	l.must(err)
	db.SetMaxOpenConns(1)
	l.Cleanup(func() { db.Close() })
	return db
}

func TestQueryReportsADamagedHistory(t *testing.T) {
	l := newLab(t)
	l.run(l.small("--models", "none")...)
	_, err := l.openStore().Exec("ALTER TABLE run_option RENAME TO lost")
	l.must(err)
	l.refused(l.command("query", "SELECT 1"), "run_option")
}

// Root sees every partition, so this test needs another user.
func TestSlurmGuardSeesHiddenPartitionsWhateverTheEnvironment(t *testing.T) {
	const nobody = 65534 // Slurm takes jobs only from a user who exists
	l := newSlurmLab(t).shared()
	args := l.small("--slurm", "3", "--sbatch=--hold", "--sbatch=--partition=hidden")
	first := l.commandAs(nobody, "002", args...)
	if err := first.Run(); err != nil {
		t.Fatalf("%v\n%s", err, &first.stderr)
	}
	l.submittedJobs(first)
	again := l.commandAs(nobody, "002", args...)
	again.Env = append(os.Environ(), "SQUEUE_STATES=RUNNING", "SQUEUE_PARTITION=test", "SQUEUE_USERS=root")
	l.refused(again, "still in the queue")
}
