package stages

import (
	"fmt"
	"path/filepath"

	"github.com/choicelab/choicelab/internal/parquetfile"
)

// The formats that the stages write. Every earlier version of each is still read.
var (
	salesFormat        = parquetfile.Format{Name: "sales", Version: 2}
	choicesFormat      = parquetfile.Format{Name: "choices", Version: 2}
	assortmentsFormat  = parquetfile.Format{Name: "assortments", Version: 1}
	observationsFormat = parquetfile.Format{Name: "observations", Version: 1}
)

// checkFormat refuses tables that are damaged, of another kind or of a newer version, before DuckDB reads them.
func checkFormat(want parquetfile.Format, paths ...string) error {
	for _, path := range paths {
		table, err := parquetfile.Open(path, want)
		if err != nil {
			return err
		}
		table.Close()
	}
	return nil
}

// copyTo is what a step needs to have DuckDB write a table.
type copyTo struct {
	Output  string
	Parquet string // the options of COPY
}

func newCopyTo(path string, format parquetfile.Format) (copyTo, error) {
	absolute, err := filepath.Abs(path) // so that it is taken for no URL or home folder
	const options = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, USE_TMP_FILE false, KV_METADATA {'%s': '%s'}"
	return copyTo{absolute, fmt.Sprintf(options, parquetfile.FormatKey, format)}, err
}
