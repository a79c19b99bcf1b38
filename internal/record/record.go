// Package record holds the plain values that pass between the pipeline, the store and the report.
// A NaN in a number stands for "not known", and is stored as NULL.
package record

import "github.com/choicelab/choicelab/choice"

// Status says how a run or a fit ended.
type Status string

// A fit is OK, Unconverged, Skipped or Failed. A run is Running, Done, Failed or Interrupted.
const (
	OK          Status = "ok"
	Unconverged Status = "unconverged"
	Skipped     Status = "skipped"
	Failed      Status = "failed"
	Running     Status = "running"
	Done        Status = "done"
	Interrupted Status = "interrupted"
)

// Run is one execution of an experiment, with its provenance.
type Run struct {
	ID         int64
	Experiment string
	Status     Status
	Note       string
	Complete   bool // it reached its end, though some fits may have failed
	Started    string
	Command    string
	Version    string // as --version prints it
	Code       string // checksum of the binary
	Kernels    string
	Host       string
	Machine    string
	Shard      Shard
	Merged     string // for a merge of shards, a checksum of what they held
	Plan
}

// Plan is what a run resolves its experiment to, once it has seen the input.
type Plan struct {
	File      string // the experiment file that repeats the run
	Options   []Option
	Reference string // the model that differences are measured from
	Synthetic bool
	PaperIRI  bool // IRI's own files, under the paper's protocol
}

// Option is one setting of an experiment, spelled as on the command line.
type Option struct{ Name, Value string }

// Option returns the value of one of the settings, or "" if it has none.
func (p Plan) Option(name string) string {
	for _, o := range p.Options {
		if o.Name == name {
			return o.Value
		}
	}
	return ""
}

// Shard is share Index of Count, counting from 1. The zero value is the whole experiment.
type Shard struct{ Index, Count int }

// Stage is the cost of one stage of a run.
type Stage struct {
	Name             string
	Seconds          float64
	PeakBytes        int64
	Computed, Cached int
}

// Source is an input file that a run read. Each of its rows is used, dropped for a reason,
// or outside the run's categories and windows.
type Source struct {
	Path, Kind, Checksum string
	RowsRead, RowsUsed   int64
	Dropped              map[string]int64 // by reason
	Table                string           // key of its Parquet table
	Columns              []ColumnUse
}

// ColumnUse says what a column of an input file was read as: a role, "feature" and the like, or Unused.
type ColumnUse struct{ Column, Role string }

// Unused is the role of a column that is not read.
const Unused = "ignored"

// Dataset is one category in one window.
type Dataset struct {
	ID           int64
	Category     string
	Weeks, Start int // zero for data without weeks
	PlaceboSeed  int // zero for the real data
	Split        string
	Products     []Product
	Assortments  int
	Transactions float64
	FloorLoss    float64
	Table        string // key of its assortment table
	Path         string // of that table, relative to the workspace; set when read from the store

	// The same for its observations table. They are empty if the run made none, as the first release never did.
	// The windows of a curve share the longest one's.
	Observations, ObservationsPath string
	Features                       []choice.Feature
	Occasions, Stores, Shoppers    int  // zero where there are none, or that is not known
	Separates                      bool // models can differ on it: it has features, or enough distinct assortments
}

// Product is a column of a dataset.
type Product struct {
	ID, Label    string
	Transactions float64
	MeanPrice    float64 // zero when the input has no prices
	MeanCost     float64 // likewise
	Pooled       bool    // it is no-purchase, or `other`: no one product, so it has no features
}

// ProductIDs returns the ids in column order.
func (d Dataset) ProductIDs() []string {
	ids := make([]string, len(d.Products))
	for j, p := range d.Products {
		ids[j] = p.ID
	}
	return ids
}

// Table is a Parquet file in the workspace's cache.
type Table struct {
	Key      string
	Path     string // relative to the workspace, with slashes
	Checksum string
	Summary  []byte // what the stage that wrote it reported, as JSON
}
