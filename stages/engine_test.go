package stages

import "testing"

func TestWorkThatCannotSpillGetsMoreMemory(t *testing.T) {
	e, err := OpenEngine(t.TempDir(), 1)
	if err != nil {
		t.Fatal(err)
	}
	defer e.Close()
	e.memory = 32
	ask := func(query string) (answer string, tries int) {
		if err := e.inSession(t.Context(), func(s *session) error {
			tries++
			return s.conn.QueryRowContext(s.ctx, query).Scan(&answer)
		}); err != nil {
			t.Fatal(err)
		}
		return answer, tries
	}
	if length, tries := ask("SELECT len(list(i)) FROM range(6_000_000) t(i)"); length != "6000000" || tries < 2 {
		t.Errorf("a list of 48 MB has the length %s after %d tries", length, tries)
	}
	if limit, _ := ask("SELECT current_setting('memory_limit')"); limit != "32.0 MiB" {
		t.Errorf("the limit is left at %s", limit)
	}
}
