package download

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func pin(content []byte) string { return fmt.Sprintf("%x", sha256.Sum256(content)) }

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func TestAGzippedBodyMatchesThePinOfEitherForm(t *testing.T) {
	plain := []byte("store,week,vendor\n1,1,a\n")
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	if _, err := packer.Write(plain); err != nil || packer.Close() != nil {
		t.Fatal("cannot pack the content")
	}
	address := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		_, _ = w.Write(packed.Bytes())
	})
	for _, want := range [][]byte{packed.Bytes(), plain, nil} {
		folder := t.TempDir()
		err := Fetch(t.Context(), address, pin(want), filepath.Join(folder, "sales"))
		got, _ := os.ReadFile(filepath.Join(folder, "sales"))
		files, _ := os.ReadDir(folder)
		if (err == nil) != (want != nil) || !bytes.Equal(got, want) || len(files) != min(1, len(want)) {
			t.Errorf("pinned to %q: got %q in %v, with error %v", want, got, files, err)
		}
	}
}

func TestASilentServerIsGivenUp(t *testing.T) {
	for _, start := range []string{"", "the first bytes"} {
		address := serve(t, func(w http.ResponseWriter, r *http.Request) {
			if start != "" {
				fmt.Fprint(w, start)
				_ = http.NewResponseController(w).Flush()
			}
			<-r.Context().Done()
		})
		folder := t.TempDir()
		err := fetch(t.Context(), address, pin(nil), filepath.Join(folder, "sales"), 100*time.Millisecond)
		if files, _ := os.ReadDir(folder); err == nil || !strings.Contains(err.Error(), "sent nothing") || len(files) > 0 {
			t.Errorf("silent after %q: error %v, and files %v", start, err, files)
		}
	}
}

func TestFileName(t *testing.T) {
	for path, want := range map[string]string{
		"/a/sales.csv?dl=1&next=/b/c#top": "sales.csv",
		"/my%20sales.csv":                 "my sales.csv",
		"/a/..%2F..%2Fsales.csv":          "sales.csv",
		"/_sales.csv":                     "sales.csv",
		"/..":                             "download",
		"?id=7":                           "download",
	} {
		if got := FileName("https://example.org" + path); got != want {
			t.Errorf("%s is saved as %q, want %q", path, got, want)
		}
	}
}
