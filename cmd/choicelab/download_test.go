package main

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
)

func TestADownloadIsPinnedAndKept(t *testing.T) {
	l := newLab(t)
	const choices = "case,alt,choice\n1,bus,1\n1,car,0\n2,bus,0\n2,car,1\n"
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requests.Add(1)
		fmt.Fprint(w, choices)
	}))
	defer server.Close()
	pin := func(content string) {
		l.write("modes.yaml", fmt.Sprintf("download: {url: %s/modes.csv, sha256: %x}\nmodels: none\n", server.URL, sha256.Sum256([]byte(content))))
	}

	pin("something else")
	if p := l.command("run", "modes.yaml"); p.Run() == nil || !strings.Contains(p.stderr.String(), "SHA-256") {
		t.Errorf("a file with another checksum was not refused:\n%s", &p.stderr)
	}
	pin(choices)
	l.run("run", "modes.yaml")
	l.run("run", "modes.yaml")
	l.want("SELECT category, transactions FROM datasets", "modes,2")
	if requests.Load() != 2 {
		t.Errorf("%d requests, want one for each pin", requests.Load())
	}
}
