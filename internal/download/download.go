// Package download fetches a file that is pinned by its SHA-256.
package download

import (
	"compress/gzip"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/choicelab/choicelab/internal/atomicfile"
)

// patience is how long a server may stay silent. A slow download goes on for as long as it takes.
const patience = time.Minute

// FileName returns the last part of an address's path, without the query. Readers ignore a name that
// starts with a dot or an underscore, so it has neither.
func FileName(address string) string {
	if parsed, err := url.Parse(address); err == nil {
		if name := strings.TrimLeft(path.Base(parsed.Path), "/._"); filepath.IsLocal(name) {
			return name
		}
	}
	return "download"
}

// Has reports whether path already holds the content with this SHA-256.
func Has(path, sum string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return copyChecked(io.Discard, file, sum) == nil
}

// Fetch saves the content at an address to path, only if it has this SHA-256.
func Fetch(ctx context.Context, address, sum, path string) error {
	if err := fetch(ctx, address, sum, path, patience); err != nil {
		return fmt.Errorf("%s: %w", address, err)
	}
	return nil
}

func fetch(ctx context.Context, address, sum, path string, patience time.Duration) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	silence := time.AfterFunc(patience, func() { cancel(fmt.Errorf("the server sent nothing for %v", patience)) })
	defer silence.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept-Encoding", "identity") // otherwise Go asks for gzip, and unpacks it unasked
	request.Close = true                              // an idle connection's goroutines would outlive the run
	response, err := http.DefaultClient.Do(request)
	if failure, is := errors.AsType[*url.Error](err); is {
		return failure.Err // the rest repeats the address
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server answered %s", response.Status)
	}
	body := watchedReader{response.Body, func() { silence.Reset(patience) }}
	if strings.HasSuffix(strings.ToLower(response.Header.Get("Content-Encoding")), "gzip") {
		return saveGzipped(body, sum, path)
	}
	return save(body, sum, path)
}

// watchedReader tells of every read that has returned.
type watchedReader struct {
	io.Reader
	heard func()
}

func (r watchedReader) Read(p []byte) (int, error) {
	defer r.heard()
	return r.Reader.Read(p)
}

// saveGzipped saves a body that is labelled as gzip. Some servers say that of a .gz file, and others
// of a plain one that they have packed, so the pin may be of the bytes as sent or as unpacked.
func saveGzipped(body io.Reader, sum, path string) error {
	sent := filepath.Join(filepath.Dir(path), ".packed")
	defer os.Remove(sent)
	err := atomicfile.Write(sent, 0o666, func(w io.Writer) error {
		_, err := io.Copy(w, body)
		return err
	})
	if err != nil {
		return err
	}
	if Has(sent, sum) {
		return atomicfile.Move(sent, path)
	}
	file, err := os.Open(sent)
	if err != nil {
		return err
	}
	defer file.Close()
	unpacked, err := gzip.NewReader(file)
	if err == nil {
		err = save(unpacked, sum, path)
	}
	if err != nil {
		return fmt.Errorf("it came as gzip with another SHA-256; unpacked: %w", err)
	}
	return nil
}

func save(from io.Reader, sum, path string) error {
	return atomicfile.Write(path, 0o666, func(w io.Writer) error { return copyChecked(w, from, sum) })
}

func copyChecked(to io.Writer, from io.Reader, want string) error {
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(to, hash), from); err != nil {
		return err
	}
	if got := hex.EncodeToString(hash.Sum(nil)); !strings.EqualFold(got, want) {
		return fmt.Errorf("its SHA-256 is %s, want %s", got, want)
	}
	return nil
}
