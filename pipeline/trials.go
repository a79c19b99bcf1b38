package pipeline

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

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
	members  []*task // every model but the ensemble
	ensemble *task   // nil if the run has none
	compared bool    // the store has all the paired differences

	// parts reads and splits the dataset, once. It is dropped at the end, to free the counts.
	parts   func() (*stages.Parts, error)
	waiting atomic.Int32 // members still to be fitted
}

// task is one model in a trial.
type task struct {
	fitters.Info
	position int
	settings map[string]string
	listed   bool // in the results; an ensemble that is run alone has members that are not
	key      string
	status   record.Status // empty until the fit is in the store
}

func (t *trial) tasks() []*task {
	if t.ensemble == nil {
		return t.members
	}
	return append(slices.Clone(t.members), t.ensemble)
}

// places returns where a task's fit appears in the results.
func (t *trial) places(k *task) []record.Result {
	if !k.listed {
		return nil
	}
	return []record.Result{{Dataset: t.ID, Model: k.Name, Position: k.position, Seed: t.seed, Fit: k.key}}
}

// planTrials returns every trial, largest first, with what the store already holds of it.
func (r *runner) planTrials(ctx context.Context, datasets []*dataset) ([]*trial, error) {
	var models []task
	members := r.e.Members()
	for position, info := range fitters.Models() {
		if listed := slices.Contains(r.e.Models, info.Name); listed || slices.Contains(members, info.Name) {
			settings, err := r.e.Settings(info.Name)
			if err != nil {
				return nil, err
			}
			models = append(models, task{Info: info, position: position, settings: settings, listed: listed})
		}
	}
	var trials []*trial
	for _, d := range datasets {
		for seed := 1; seed <= r.e.Seeds; seed++ {
			if d.PlaceboSeed != 0 && d.PlaceboSeed != seed {
				continue
			}
			t, err := r.planTrial(ctx, d, seed, models)
			if err != nil {
				return nil, err
			}
			trials = append(trials, t)
		}
	}
	slices.SortStableFunc(trials, func(a, b *trial) int {
		return cmp.Compare(b.Assortments*len(b.Products), a.Assortments*len(a.Products))
	})
	return trials, nil
}

func (r *runner) planTrial(ctx context.Context, d *dataset, seed int, models []task) (*trial, error) {
	t := &trial{dataset: d, seed: seed}
	for _, k := range models {
		if k.Name == experiment.Ensemble {
			t.ensemble = &k
		} else {
			t.members = append(t.members, &k)
		}
	}
	if d.table == nil {
		return t, nil
	}
	t.parts = sync.OnceValues(func() (*stages.Parts, error) {
		return stages.Split(ctx, r.pathOf(d.table.Table), d.Dataset, r.e.TestShare, uint64(seed))
	})
	var keys []string
	for _, k := range t.tasks() {
		k.key = r.fitKey(t, k)
		keys = append(keys, k.key)
	}
	if r.Force {
		return t, nil
	}
	statuses, compared, err := r.store.FitStatuses(ctx, keys)
	t.compared = compared
	for _, k := range t.tasks() {
		if k.status = statuses[k.key]; k.status == "" {
			t.compared = false
		}
	}
	return t, err
}

// fitKey names everything that a fit's digits depend on.
func (r *runner) fitKey(t *trial, k *task) string {
	key := []string{r.code, fitters.Kernels(), t.table.Checksum, checksum.Of(t.ProductIDs()), t.Split, strconv.Itoa(t.seed), k.Name, checksum.Of(k.settings)}
	if t.Split != "given" && t.Split != "none" {
		key = append(key, checksum.Of(r.e.TestShare))
	}
	if t.Split == "temporal" {
		key = append(key, checksum.Of(t.window))
	}
	if k == t.ensemble {
		for _, member := range t.members {
			key = append(key, member.key)
		}
	}
	return checksum.Of(key)
}
