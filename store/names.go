package store

import "github.com/choicelab/choicelab/internal/record"

// The values that the store takes and gives, and that packages pipeline and stages pass on.
type (
	// Run is one execution of an experiment, with its provenance.
	Run = record.Run
	// Status says how a run or a fit ended, in the words of the `runs` and `results` views.
	Status = record.Status
	// Plan is what a run resolves its experiment to, once it has seen the input.
	Plan = record.Plan
	// Option is one setting of an experiment, spelled as on the command line.
	Option = record.Option
	// Shard is one share of an experiment's categories.
	Shard = record.Shard
	// Stage is the cost of one stage of a run.
	Stage = record.Stage
	// Source is an input file that a run read.
	Source = record.Source
	// ColumnUse says what one of a Source's columns was read as.
	ColumnUse = record.ColumnUse
	// Table is a Parquet file in the workspace's cache.
	Table = record.Table
	// Dataset is one category in one window.
	Dataset = record.Dataset
	// Product is one of a Dataset's products.
	Product = record.Product

	// Fit is one model fitted to one split.
	Fit = record.Fit
	// Setting is a setting that a Fit used.
	Setting = record.Setting
	// Parameter is an estimate of a Fit.
	Parameter = record.Parameter
	// Share is a product's observed and predicted part of the transactions.
	Share = record.Share
	// Draws is a Fit's test loss, split into the independent draws of its test part.
	Draws = record.Draws
	// Elasticity is how one product's sales answer another's feature, under a Fit.
	Elasticity = record.Elasticity
	// DemandPoint is a point of a product's demand curve, under a Fit.
	DemandPoint = record.DemandPoint
	// Result places a Fit in a run.
	Result = record.Result
	// Difference is the test loss of one Fit less that of another.
	Difference = record.Difference

	// Rows is the answer to a query.
	Rows = record.Rows
	// Cell is one value of Rows.
	Cell = record.Cell
	// Kind is the type of a Cell.
	Kind = record.Kind
)

// The kinds of Cell.
const (
	KindNull    = record.KindNull
	KindText    = record.KindText
	KindInteger = record.KindInteger
	KindReal    = record.KindReal
	KindBool    = record.KindBool
)
