package stages

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/parquetfile"
	"github.com/choicelab/choicelab/internal/record"
)

// IngestJob turns one raw file into one Parquet table.
type IngestJob struct {
	File    input.File
	Stubs   []input.File // of the file's category; where they disagree, the first wins
	Options input.Options
	// LongYears are the years that other files of the input give a 53rd week, though ISO does not.
	LongYears []int
	Output    string
	// Rejects is a CSV file of line, cause and row, created only if SkipBadRows leaves a row out.
	Rejects string
	// Progress, which may be nil, is given increments of File.Size from any goroutine.
	Progress func(bytes int64)
}

// Ingested accounts for a file's rows: each is either kept or dropped.
type Ingested struct {
	RowsRead   int64
	Dropped    map[string]int64         // by reason
	Rows       map[string]map[int]int64 // kept, by category and week; choice files have week 0
	Scale      calendar.Scale           // "" for choice files
	GivenSplit bool
	Warnings   []string
	Columns    []record.ColumnUse
	// RowsAreTotals tells that a row sums a product's day or week, so that counting rows says little.
	RowsAreTotals bool
	// MaybeUnits is a column that may hold the units, in a sales table that is read without them.
	MaybeUnits string
	// WeeksOfYears tells that weeks are numbered within their years. LongYears is as in an IngestJob, for this file alone.
	WeeksOfYears bool
	LongYears    []int
}

// Ingest reads and checks a file. It sums sales and panel purchases to store × week × product,
// as far as shoppers, items and features allow. Choices have a row for each case and offered product.
func (e *Engine) Ingest(ctx context.Context, job IngestJob) (Ingested, error) {
	e.startDuckDB() // the tables will be assorted next
	ingest := ingestSales
	if job.File.Kind == input.Choices {
		ingest = ingestChoices
	}
	report, err := ingest(ctx, job.Output, input.Job{
		File: job.File, Stubs: job.Stubs, Options: job.Options, LongYears: job.LongYears,
		Scratch: e.scratch, Threads: e.threads, Rejects: job.Rejects, Progress: job.Progress,
	})
	if err != nil {
		return Ingested{}, err
	}
	return Ingested(report), nil
}

// featureColumns are a table's columns x:NAME, each of numbers or of text.
type featureColumns []featureColumn

type featureColumn struct {
	*input.Feature
	numbers *parquetfile.Number[float64]
	texts   *parquetfile.Text
}

// addFeatureColumns appends to a table's columns.
func addFeatureColumns(columns *[]parquetfile.Column, features []*input.Feature) (added featureColumns) {
	for _, feature := range features {
		c := featureColumn{Feature: feature}
		if feature.Text {
			c.texts = parquetfile.String("x:" + feature.Name).Nullable()
			*columns = append(*columns, c.texts)
		} else {
			c.numbers = parquetfile.Float("x:" + feature.Name).FewValues().Nullable()
			*columns = append(*columns, c.numbers)
		}
		added = append(added, c)
	}
	return added
}

// add adds a row. With no values, all are null.
func (columns featureColumns) add(values []float64) {
	for i, c := range columns {
		switch {
		case !c.Text && values != nil:
			addIf(c.numbers, values[i], !math.IsNaN(values[i]))
		case !c.Text:
			c.numbers.AddNull()
		case values != nil && !math.IsNaN(values[i]):
			c.texts.Add(c.Levels[int(values[i])])
		default:
			c.texts.AddNull()
		}
	}
}

// addIf adds a value if it is known, and otherwise a null.
func addIf[T int32 | int64 | float64](column *parquetfile.Number[T], value T, known bool) {
	if known {
		column.Add(value)
	} else {
		column.AddNull()
	}
}
