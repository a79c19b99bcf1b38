package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/store"
)

// step is a line of a dry run.
type step struct{ stage, item, action, reason string }

const (
	wouldRun = "would run"
	isCached = "cached"
)

// DryRun lists each input file as used or ignored, and each piece of work as cached or to be run,
// with the reason. It changes nothing. upToDate says that the experiment's current run is this very one.
func DryRun(ctx context.Context, e *experiment.Experiment, opts Options) (plan record.Rows, upToDate bool, err error) {
	r, err := newRunner(e, opts)
	if err != nil {
		return plan, false, err
	}
	if r.store, err = store.Peek(ctx, r.Workspace); err == nil {
		defer r.store.Close()
	} else if !errors.Is(err, fs.ErrNotExist) {
		return plan, false, err
	}
	if err := r.identifyCode(ctx); err != nil {
		return plan, false, err
	}
	if err := r.stages(ctx, func() {}); err != nil {
		return plan, false, err
	}
	if upToDate, err = r.compareWithCurrent(ctx); err != nil {
		return plan, false, err
	}

	order := []string{"generate", "download", "file", "sql", "columns", "ingest", "assort", "fit", "record"}
	slices.SortStableFunc(r.steps, func(a, b step) int {
		return cmp.Or(slices.Index(order, a.stage)-slices.Index(order, b.stage), cmp.Compare(a.item, b.item))
	})
	plan.Columns = []string{"stage", "item", "action", "reason"}
	for _, s := range r.steps {
		plan.Add(record.Text(s.stage), record.Text(s.item), record.Text(s.action), record.Text(s.reason))
		upToDate = upToDate && s.action != wouldRun
	}
	return plan, upToDate, nil
}

func (r *runner) addStep(s step) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.steps = append(r.steps, s)
}

// listWork lists a piece of work, and why it would run. With no reason, it is cached.
func (r *runner) listWork(stage, item, why string) {
	if why == "" {
		r.addStep(step{stage, item, isCached, ""})
	} else {
		r.addStep(step{stage, item, wouldRun, why})
	}
}

func (r *runner) ignoreFile(file input.File, why string) {
	r.addStep(step{"file", r.sourceName(file.Name()), "ignored", why})
}

var kindInWords = map[input.Kind]string{
	input.IRI: "IRI store sales", input.Panel: "panel purchases", input.Stub: "product stub",
	input.Sales: "sales table", input.Choices: "choice file",
}

func (r *runner) listFiles(in *inputs) {
	for _, s := range slices.Concat(in.sources, in.stubs) {
		switch {
		case in.uses(s) || in.categories == nil && r.Shard.Count == 0:
			r.addStep(step{"file", r.sourceName(s.Name()), "used", kindInWords[s.Kind]})
		case !slices.Contains(in.categories, s.Category):
			r.ignoreFile(s.File, "its category is not in this run")
		default:
			r.ignoreFile(s.File, "its weeks are outside the windows")
		}
	}
}

// listFits gives each dataset a line for its cached fits, and one for those that would run.
func (r *runner) listFits(trials []*trial) {
	type line struct {
		*dataset
		cached bool
	}
	fits, models := map[line]int{}, map[line][]string{}
	for _, t := range trials {
		for _, p := range t.fits() {
			l := line{t.dataset, p.status != ""}
			if fits[l]++; !slices.Contains(models[l], p.Name) {
				models[l] = append(models[l], p.Name)
			}
		}
	}
	for l, n := range fits {
		which := strings.Join(models[l], ", ")
		if len(models[l]) > 3 {
			which = spell.Count(len(models[l]), "model")
		}
		why := notCached
		switch {
		case l.cached:
			why = ""
		case r.Force:
			why = "--force"
		case l.longest.observations == nil:
			why = "its table is to be built; fits are reused if it comes out as before"
		}
		r.listWork("fit", fmt.Sprintf("%s: %s of %s", l.dataset, spell.Count(n, "fit"), which), why)
	}
}

// compareWithCurrent says what has changed since the experiment's current run.
func (r *runner) compareWithCurrent(ctx context.Context) (same bool, err error) {
	var names []string
	if r.store != nil {
		if names, err = r.store.Experiments(ctx); err != nil {
			return false, err
		}
	}
	if !slices.Contains(names, r.e.Name) {
		r.addStep(step{"record", r.e.Name, "new run", "it is the first of this name"})
		return false, nil
	}
	current, err := r.store.Run(ctx, r.e.Name)
	if err != nil {
		return false, err
	}
	sources, err := r.store.Sources(ctx, current.ID)
	if err != nil {
		return false, err
	}
	changes := differences(current, record.Run{Code: r.code, Kernels: fitters.Kernels(), Plan: r.e.Plan()})
	if !r.resolved { // the defaults that depend on the input are not known yet
		changes = slices.DeleteFunc(changes, func(name string) bool { return name == "start" || name == "top" || name == "split" })
	}
	then, now := map[string]bool{}, map[string]bool{}
	for _, s := range sources {
		then[s.Checksum] = true
	}
	for _, take := range r.checksums {
		sum, _ := take() // any error has already ended the dry run
		now[sum] = true
	}
	if !maps.Equal(then, now) {
		changes = append(changes, "the input's content")
	}
	if current.Shard != r.Shard {
		changes = append(changes, "shard")
	}
	reason := fmt.Sprintf("nothing has changed since run %d (%s)", current.ID, current.Status)
	if len(changes) > 0 {
		reason = fmt.Sprintf("changed since run %d: %s", current.ID, strings.Join(changes, ", "))
	}
	r.addStep(step{"record", r.e.Name, "new run", reason})
	return len(changes) == 0 && current.Status == record.Done, nil
}

// differences names what, apart from the input, could make two runs' results differ.
func differences(a, b record.Run) (names []string) {
	for _, option := range slices.Concat(a.Options, b.Options) {
		if slices.Contains(a.Options, option) != slices.Contains(b.Options, option) && !slices.Contains(names, option.Name) {
			names = append(names, option.Name)
		}
	}
	if a.Code != b.Code {
		names = append(names, "code")
	}
	if a.Kernels != b.Kernels {
		names = append(names, "vector kernels")
	}
	return names
}
