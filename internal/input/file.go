package input

import (
	"cmp"
	"io"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/klauspost/compress/zip"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// File is one file on disk or in a zip.
type File struct {
	Path        string
	Entry       string // inside the zip at Path, or ""
	StoredEntry string // the same as the zip spells it, which may not be UTF-8
	Kind        Kind   // "" if it is of no known kind
	// Category is IRI's code, or else the name without extensions, which serves when there is no category column.
	Category  string
	Weeks     calendar.Range // where the name gives them
	Size      int64          // as stored; what progress adds up to
	Ignored   string         // why it is not used, or ""
	Synthetic bool           // a SYNTHETIC.json lies beside or above it
	// Warning is what the user should hear of how the file was placed, or of why it was left out.
	Warning string
	// Part tells that the file is one of several that make a table. It may have no rows.
	Part bool
	// Folders are those above it that are named KEY=VALUE, joined by slashes.
	Folders string
	// Title names a file that the user did not bring, in place of its path.
	Title string

	Opened *zip.File // only within find.Files, which would otherwise read a zip's directory once for each entry
	// Watcher, unless it is nil, is shown what is read from Path.
	Watcher interface{ Watch(io.ReaderAt) io.ReaderAt }
}

// Name returns the path, followed by the entry if the file is in a zip.
func (f File) Name() string {
	if f.Entry == "" {
		return cmp.Or(f.Title, f.Path)
	}
	return f.Path + "/" + f.Entry
}

// FolderColumns returns the columns that a file's folders give every row, as Spark, pandas and DuckDB split a table.
func (f File) FolderColumns() (names, values []string) {
	for folder := range strings.SplitSeq(f.Folders, "/") {
		name, escaped, _ := strings.Cut(folder, "=")
		value, err := url.PathUnescape(escaped)
		if err != nil {
			value = escaped
		}
		if value == "__HIVE_DEFAULT_PARTITION__" {
			value = ""
		}
		if name != "" {
			names, values = append(names, cells.DecodeName(name)), append(values, cells.CleanText([]byte(cells.DecodeName(value))))
		}
	}
	return names, values
}

// SlashedName returns a file's name with forward slashes, which zips made on Windows may lack.
func (f File) SlashedName() string { return strings.ReplaceAll(f.Name(), `\`, "/") }

// Base returns the last part of the name.
func (f File) Base() string { return path.Base(f.SlashedName()) }

// Stem returns the base name without extensions.
func (f File) Stem() string {
	return cells.CleanText([]byte(cells.DecodeName(cmp.Or(extensions.ReplaceAllString(f.Base(), ""), f.Base()))))
}

var extensions = regexp.MustCompile(
	`(?i)(?:\.(?:csv|tsv|tab|txt|dat|prn|json|xlsx|xlsm|xls|xlsb|ods|parquet|pq|snappy|gz|gzip|zst|zstd|lz4))+$`)
