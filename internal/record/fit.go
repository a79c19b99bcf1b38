package record

// Fit is one model fitted to one split. Runs share it through its key.
type Fit struct {
	Key        string
	Model      string
	Status     Status
	Note       string
	TrainLoss  float64
	TestLoss   float64
	Accuracy   float64
	ShareError float64
	Seconds    float64
	Settings   []Setting
	Parameters []Parameter
	Shares     []Share
	Diversions [][]float64 // [removed][other], over the dataset's first products; a nil row is unknown
	Saved      []byte
	TestLossSE float64
	Draws      Draws

	// These two are empty unless the model reads features.
	Elasticities []Elasticity
	Demand       []DemandPoint
}

// Usable reports whether a fit with this status predicts.
func (s Status) Usable() bool { return s == OK || s == Unconverged }

// Setting is a setting that a fit used.
type Setting struct {
	Name, Value string
	Tuned       bool
}

// Parameter is an estimate. Product and Other are empty where they do not apply.
type Parameter struct {
	Name, Product, Other string
	Value, StdErr        float64
	ClusteredSE          float64
}

// Share is a product's part of the test transactions, or of all of them when there is no test part.
type Share struct {
	Product             string
	Observed, Predicted float64
}

// Elasticity is the percentage change in Product's predicted sales when Other's Feature is 1% higher.
type Elasticity struct {
	Feature, Product, Other string
	Value                   float64
}

// DemandPoint is a product's predicted share of the transactions, had it always had one price.
type DemandPoint struct {
	Product      string
	Price, Share float64
}

// Result places a fit in a run.
type Result struct {
	Dataset  int64
	Model    string
	Position int // of the model in tables
	Seed     int
	Fit      string // its key
	// Complexity ranks the model: of those that predict as well, the lowest is the simplest.
	Complexity int
}

// Difference is the test loss of one fit less that of another on the same transactions.
type Difference struct {
	Fit, Other   string // their keys
	Mean, StdErr float64
}
