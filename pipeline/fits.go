package pipeline

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// fitAll places the cached fits in the run, and makes the rest.
func (r *runner) fitAll(ctx context.Context, datasets []*dataset) error {
	trials, err := r.planTrials(ctx, datasets)
	if err != nil {
		return err
	}
	if r.dry() {
		r.listFits(trials)
		return nil
	}
	var cached []record.Result
	var work int64
	for _, t := range trials {
		for _, p := range t.fits() {
			if p.status == "" {
				work += t.cost(p)
			} else {
				cached = append(cached, t.places(p)...)
			}
		}
	}
	r.count(0, len(cached))
	if err := r.recorder.AddResults(ctx, cached); err != nil {
		return err
	}

	r.Progress.Start("fit", work)
	defer r.Progress.End()
	return r.workThrough(ctx, slices.DeleteFunc(trials, func(t *trial) bool { return t.compared }))
}

// workThrough takes one trial after another, slowest model first, so only a few splits are in memory and the
// last jobs are short. No core waits: splits are made a little ahead, and a comparison waits for the disk without one.
func (r *runner) workThrough(ctx context.Context, trials []*trial) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(r.Jobs + 1)
	cores := semaphore.NewWeighted(int64(r.Jobs)) // a job holds one, and fits borrow the rest
	ctx = fitters.WithSpareCores(ctx, cores)
	onACore := func(job func() error) error {
		if err := cores.Acquire(ctx, 1); err != nil {
			return err
		}
		defer cores.Release(1)
		return job()
	}
	conclude := func(t *trial) error {
		if err := onACore(func() error { return r.fitEnsemble(ctx, t) }); err != nil {
			return err
		}
		t.parts = nil
		return r.compare(ctx, t)
	}
	ahead, split := (r.Jobs+6)/8, 0 // none for one core
	for i := 0; i < len(trials) && ctx.Err() == nil; i++ {
		for ; split <= i+ahead && split < len(trials); split++ {
			if parts := trials[split].parts; len(trials[split].missing()) > 0 {
				group.Go(func() error {
					return onACore(func() error {
						_, _ = parts() // the trial's fits report its error
						return nil
					})
				})
			}
		}
		t, missing := trials[i], trials[i].missing()
		if t.waiting.Store(int32(len(missing))); len(missing) == 0 {
			group.Go(func() error { return conclude(t) })
		}
		for _, p := range missing {
			group.Go(func() error {
				if err := onACore(func() error { return r.fitOne(ctx, t, p, nil) }); err != nil || t.waiting.Add(-1) > 0 {
					return err
				}
				return conclude(t)
			})
		}
	}
	interrupted := ctx.Err() // Wait cancels the context in any case
	return cmp.Or(group.Wait(), interrupted)
}

// missing returns the members that are still to be fitted, the slowest first.
func (t *trial) missing() []*plannedFit {
	missing := slices.DeleteFunc(slices.Clone(t.members), func(p *plannedFit) bool { return p.status != "" })
	slices.SortStableFunc(missing, func(a, b *plannedFit) int { return cmp.Compare(b.Cost, a.Cost) })
	return missing
}

// cost guesses a fit's time, for the progress bar.
func (t *trial) cost(p *plannedFit) int64 { return 1 + int64(p.Cost*float64(200+t.size())) }

func (r *runner) fitOne(ctx context.Context, t *trial, p *plannedFit, members []*fitters.Fitted) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	parts, err := t.parts()
	if err != nil {
		return fmt.Errorf("%s: %w", t, err)
	}
	var fit record.Fit
	if p.external != nil {
		fit, err = r.fitExternal(ctx, t, p.external, parts)
	} else {
		fit, err = r.fit(ctx, parts, p.Name, p.settings, members)
	}
	if err != nil {
		return err
	}
	if fit.Status == record.Failed {
		p.key += "-" + rand.Text() // no later run asks for this key, so the fit is tried again
		r.Progress.Printf("failed: %s, %s, seed %d: %s", t, p.Name, t.seed, fit.Note)
		r.mu.Lock()
		r.failures++
		r.mu.Unlock()
	}
	fit.Key, p.status = p.key, fit.Status
	r.count(1, 0)
	r.Progress.Advance(t.cost(p))
	return r.recorder.AddFit(ctx, fit, t.places(p)...)
}

// fitEnsemble, like compare, works from what the store holds of a trial's fits, so that the result is the same
// whether a fit was made just now or came from the cache.
func (r *runner) fitEnsemble(ctx context.Context, t *trial) error {
	p := t.ensemble
	if p == nil || p.status != "" {
		return nil
	}
	members, err := r.loadMembers(ctx, t)
	if err != nil {
		return err
	}
	p.key = r.fitKey(t, p) // a member that failed has changed its key
	return r.fitOne(ctx, t, p, members)
}

// compare records the paired differences of a trial's fits.
func (r *runner) compare(ctx context.Context, t *trial) error {
	var keys []string
	for _, p := range t.fits() {
		keys = append(keys, p.key)
	}
	draws, err := r.store.Draws(ctx, keys...)
	if err != nil {
		return err
	}
	return r.recorder.AddDifferences(ctx, record.Differences(draws))
}

func (r *runner) loadMembers(ctx context.Context, t *trial) ([]*fitters.Fitted, error) {
	members := []*fitters.Fitted{} // nil would tell the ensemble to fit its own
	for _, p := range t.mixed() {
		if !p.status.Usable() {
			continue
		}
		saved, err := r.store.SavedFit(ctx, p.key)
		if err != nil {
			return nil, err
		}
		fitted := new(fitters.Fitted)
		if err := fitted.UnmarshalBinary(saved); err != nil {
			return nil, fmt.Errorf("%s, %s, seed %d: %w (--force fits it again)", t, p.Name, t.seed, err)
		}
		members = append(members, fitted)
	}
	return members, nil
}
