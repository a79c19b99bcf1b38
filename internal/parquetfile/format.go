// Package parquetfile writes and reads the workspace's Parquet tables from Go. Each names its format and version
// in its metadata. Columns are found by name, so a later version may add some anywhere.
package parquetfile

import (
	"errors"
	"fmt"
	"os"

	"github.com/apache/arrow-go/v18/parquet/file"
)

// FormatKey is the metadata key under which a table gives its format.
const FormatKey = "choicelab.format"

// Format is what a table says of itself.
type Format struct {
	Name    string
	Version int
}

func (f Format) String() string { return fmt.Sprintf("%s %d", f.Name, f.Version) }

// Table is an open Parquet file.
type Table struct {
	Format Format // as the file gives it

	path   string
	reader *file.Reader
}

// Open opens a table, provided that it is in one of the wanted formats or an earlier version of one.
func Open(path string, wanted ...Format) (*Table, error) {
	disk, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	t := &Table{path: path}
	if t.reader, err = file.NewParquetReader(disk); err != nil {
		return nil, errors.Join(t.damaged(err), disk.Close())
	}
	if text := t.reader.MetaData().KeyValueMetadata().FindValue(FormatKey); text != nil {
		_, _ = fmt.Sscan(*text, &t.Format.Name, &t.Format.Version) // what cannot be read does not match
	}
	err = fmt.Errorf("%s is not a table in format %q", path, wanted[0])
	for _, want := range wanted {
		switch {
		case t.Format.Name != want.Name:
		case t.Format.Version <= want.Version:
			return t, nil
		default:
			err = fmt.Errorf("%s is in format %q, which is newer than this choicelab's %q: upgrade, or use another workspace",
				path, t.Format, want)
		}
	}
	return nil, errors.Join(err, t.Close())
}

// Close closes the file.
func (t *Table) Close() error { return t.reader.Close() }

func (t *Table) damaged(cause error) error { return fmt.Errorf("%s is damaged: %w", t.path, cause) }
