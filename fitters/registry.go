package fitters

import (
	"context"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/descent"
	"github.com/choicelab/choicelab/internal/kernels"
	"github.com/choicelab/choicelab/internal/suggest"
)

// registry lists every model: the paper's seven, then the rest.
func registry() []model {
	return []model{
		mnlModel(),
		mixedMNLModel(),
		haloMNLModel(),
		lowRankHaloModel(),
		exponomialModel(),
		markovChainModel(),
		stochasticPreferenceModel(),
		selfAttentionModel(),
		rumnetModel(),
		decisionForestModel(),
		gatedAssortNetModel(),
		resAssortNetModel(),
		nestedLogitModel(),
		generalizedPreferenceModel(),
		deepHaloModel(),
		ensembleModel(),
	}
}

// manyProducts is the limit of the models that scale: the top 1,024, and no-purchase.
const manyProducts = 1024 + 1

// A model is a family of choice probabilities and the way to fit it.
type model struct {
	name, summary string
	paper         bool
	maxProducts   int
	cost          float64
	complexity    int
	settings      []setting // tuned in this order

	// prepare does the work that all fits to one table share, and returns what makes them.
	prepare func(t *task) estimator

	// restore builds the predictor of a solution. The solution may come from a saved fit, so restore
	// checks its shape, and a model's layout of it never changes.
	restore func(products []string, c config, s solution) (predictor, error)
}

// An estimator fits a model to its task's table at one choice of settings.
// It returns a *SkipError if the model cannot apply.
type estimator func(ctx context.Context, a attempt) (solution, error)

// A solution is all that a fit found, and all that is saved of it. It is never changed once returned.
type solution struct {
	x       []float64 // laid out by the model; small whole numbers take little room when saved
	stdErr  []float64 // of the predictor's first parameters, in their order; NaN where there is none
	members []*Fitted // the fits that it mixes
	status  descent.Status
	note    string
}

func (s solution) converged() bool { return s.status == descent.Converged }

// A predictor is a fitted model. It is never changed once built.
type predictor interface {
	// predict is choice.Model's Predict, given scratchSize numbers to work in, which hold anything.
	predict(offered []bool, p, scratch []float64)
	scratchSize() int
	// parameters returns the rows to log. Their StdErr is filled from the solution.
	parameters(products []string) []Parameter
}

// alone is a choice.Model for one goroutine.
type alone struct {
	predictor
	scratch []float64
}

func (a alone) Predict(offered []bool, p []float64) { a.predict(offered, p, a.scratch) }

// open returns a solution as a choice.Model for one goroutine.
func (m model) open(products []string, c config, s solution) (choice.Model, error) {
	p, err := m.restore(products, c, s)
	if err != nil {
		return nil, err
	}
	return alone{p, make([]float64, p.scratchSize())}, nil
}

// Info describes a model.
type Info struct {
	Name, Summary string
	Paper         bool    // one of the seven that Ko & Li compare
	MaxProducts   int     // a table with more is skipped
	Cost          float64 // rough time of a tuned fit, relative to mnl's
	Settings      []SettingInfo
	Features      bool // it reads features, where the data has them
	Complexity    int  // a rank: of models that predict as well, the one with the lowest is the simplest to explain
}

// Models describes every model: the paper's seven, then the rest.
func Models() []Info {
	var infos []Info
	for _, m := range registry() {
		info := Info{Name: m.name, Summary: m.summary, Paper: m.paper, MaxProducts: m.maxProducts, Cost: m.cost, Complexity: m.complexity}
		for _, s := range m.settings {
			info.Settings = append(info.Settings, s.info())
		}
		infos = append(infos, info)
	}
	return infos
}

func lookup(name string) (model, error) {
	var names []string
	for _, m := range registry() {
		if m.name == name {
			return m, nil
		}
		names = append(names, m.name)
	}
	return model{}, suggest.Unknown("model", name, names)
}

// Kernels names the vector kernels in use, such as "avx2" or "portable". Fits agree to the last
// digit only on the same kernels. The environment variable CHOICELAB_KERNELS picks a lower level
// than the processor's own, so that the machines of a mixed cluster agree.
func Kernels() string { return kernels.Level() }
