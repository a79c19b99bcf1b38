package main

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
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
		sum := sha256.Sum256([]byte(content))
		l.write("modes.yaml", fmt.Sprintf("download: {url: %s/modes.csv, sha256: %x}\nmodels: none\n", server.URL, sum))
	}

	pin("something else")
	l.refused(l.command("run", "modes.yaml"), "SHA-256")
	pin(choices)
	l.run("run", "modes.yaml")
	l.run("run", "modes.yaml")
	l.want("SELECT category, transactions FROM datasets", "modes,2")
	if requests.Load() != 2 {
		t.Errorf("%d requests, want one for each pin", requests.Load())
	}
}
