package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"weak"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/checksum"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/stages"
)

// trial is one seed of one dataset: the fits that share a split, and are compared on it.
type trial struct {
	*dataset
	seed     int
	members  []*plannedFit // every model but the ensemble
	ensemble *plannedFit   // nil if the run has none
	compared bool          // the store has all the paired differences

	// parts reads and splits the dataset, once. It is dropped at the end, to free the counts.
	parts   func() (*stages.Parts, error)
	waiting atomic.Int32 // members still to be fitted
}

// plannedFit is one model in a trial, whether its fit is in the store or still to be made.
type plannedFit struct {
	fitters.Info
	position int
	settings map[string]string
	external *externalModel // nil for a model of the registry
	listed   bool           // in the results; an ensemble that is run alone has members that are not
	key      string
	status   record.Status // empty until the fit is in the store
}

func (t *trial) fits() []*plannedFit {
	if t.ensemble == nil {
		return t.members
	}
	return append(slices.Clone(t.members), t.ensemble)
}

// mixed returns the members that the ensemble can mix. An external model does not predict the validation folds.
func (t *trial) mixed() []*plannedFit {
	return slices.DeleteFunc(slices.Clone(t.members), func(p *plannedFit) bool { return p.external != nil })
}

// places returns where a fit appears in the results.
func (t *trial) places(p *plannedFit) []record.Result {
	if !p.listed {
		return nil
	}
	return []record.Result{{Dataset: t.ID, Model: p.Name, Position: p.position, Seed: t.seed, Fit: p.key, Complexity: p.Complexity}}
}

// planTrials returns every trial, largest first, with what the store already holds of it.
func (r *runner) planTrials(ctx context.Context, datasets []*dataset) ([]*trial, error) {
	var models []plannedFit
	members := r.e.Members()
	for position, info := range fitters.Models() {
		if listed := slices.Contains(r.e.Models, info.Name); listed || slices.Contains(members, info.Name) {
			settings, err := r.e.Settings(info.Name)
			if err != nil {
				return nil, err
			}
			models = append(models, plannedFit{Info: info, position: position, settings: settings, listed: listed})
		}
	}
	models = append(models, r.externalFits()...)
	var trials []*trial
	shared := map[*dataset]*sharedObservations{}
	for _, d := range datasets {
		if shared[d.longest] == nil {
			shared[d.longest] = &sharedObservations{}
		}
		for seed := 1; seed <= r.e.Seeds; seed++ {
			if d.PlaceboSeed != 0 && d.PlaceboSeed != seed {
				continue
			}
			t, err := r.planTrial(ctx, d, seed, models, shared[d.longest])
			if err != nil {
				return nil, err
			}
			trials = append(trials, t)
		}
	}
	slices.SortStableFunc(trials, func(a, b *trial) int {
		return cmp.Compare(b.longest.size()*len(b.Products), a.longest.size()*len(a.Products))
	})
	return trials, nil
}

func (r *runner) planTrial(ctx context.Context, d *dataset, seed int, models []plannedFit,
	shared *sharedObservations,
) (*trial, error) {
	t := &trial{dataset: d, seed: seed}
	for _, p := range models {
		if p.Name == experiment.Ensemble {
			t.ensemble = &p
		} else {
			t.members = append(t.members, &p)
		}
	}
	if d.longest.observations == nil {
		return t, nil
	}
	t.parts = sync.OnceValues(func() (*stages.Parts, error) {
		all, err := shared.read(ctx, r.pathOf(d.longest.observations.Table), d.longest.Dataset)
		if err != nil {
			return nil, err
		}
		return stages.SplitObservations(all, d.longest.Dataset, d.window, r.e.TestShare, uint64(seed)), nil
	})
	var keys []string
	for _, p := range t.fits() {
		p.key = r.fitKey(t, p)
		keys = append(keys, p.key)
	}
	if r.Force {
		return t, nil
	}
	statuses, compared, err := r.store.FitStatuses(ctx, keys)
	t.compared = compared
	for _, p := range t.fits() {
		if p.status = statuses[p.key]; p.status == "" {
			t.compared = false
		}
	}
	return t, err
}

// sharedObservations lets the trials of a dataset read its table once. It keeps the observations only for as long
// as one of them does, so that those of finished datasets are freed.
type sharedObservations struct {
	mu   sync.Mutex
	held weak.Pointer[choice.Observations]
}

func (s *sharedObservations) read(ctx context.Context, path string, d record.Dataset) (all *choice.Observations, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if all = s.held.Value(); all == nil {
		all, err = stages.ReadObservations(ctx, path, d)
		s.held = weak.Make(all)
	}
	return all, err
}

// size is how many rows the dataset's fits work on.
func (d *dataset) size() int {
	if len(d.Features) > 0 {
		return d.Occasions
	}
	return d.Assortments
}

// fitKey names everything that a fit's digits depend on.
func (r *runner) fitKey(t *trial, p *plannedFit) string {
	key := []string{r.code, fitters.Kernels(), t.longest.observations.Checksum, checksum.Of(t.ProductIDs()), checksum.Of(t.Features),
		t.Split, strconv.Itoa(t.seed), p.Name, checksum.Of(p.settings)}
	if t.Split != "given" && t.Split != "none" {
		key = append(key, checksum.Of(r.e.TestShare))
	}
	if t.Split == "temporal" || t.dataset != t.longest {
		key = append(key, checksum.Of(t.window), checksum.Of(t.longest.window))
	}
	if p.external != nil {
		key = append(key, p.external.key(t.dataset)...)
	}
	if p == t.ensemble {
		for _, member := range t.mixed() {
			key = append(key, member.key)
		}
	}
	return checksum.Of(key)
}
