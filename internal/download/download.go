// Package download fetches a file that is pinned by its SHA-256.
package download

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"net/http"
	"os"
	"strings"

	"github.com/choicelab/choicelab/internal/atomicfile"
)

// Has reports whether path already holds the content with this SHA-256.
func Has(path, sum string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return copyChecked(io.Discard, file, sum) == nil
}

// Fetch saves the content at url to path, only if it has this SHA-256.
func Fetch(ctx context.Context, url, sum, path string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: the server answered %s", url, response.Status)
	}
	if err := atomicfile.Write(path, 0o666, func(w io.Writer) error { return copyChecked(w, response.Body, sum) }); err != nil {
		return fmt.Errorf("%s: %w", url, err)
	}
	return nil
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
