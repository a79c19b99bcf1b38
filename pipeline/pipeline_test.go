package pipeline

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/experiment"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/stages"
	"github.com/choicelab/choicelab/store"
)

// The tests of whole runs, with real processes, are in cmd/choicelab.

func TestAFailedFitStopsNothingAndIsTriedAgain(t *testing.T) {
	e := experiment.Default()
	e.Generate, e.Weeks, e.Top, e.Seeds = generate.Config{Size: "tiny"}, []int{4}, 4, 1
	e.Models = []string{"mnl", "halo-mnl", "exponomial", "ensemble"}
	opts := Options{Workspace: t.TempDir()}
	r, err := newRunner(e, opts)
	if err != nil {
		t.Fatal(err)
	}
	r.fit = func(ctx context.Context, parts *stages.Parts, model string, settings map[string]string,
		members []*fitters.Fitted) (record.Fit, error) {
		if model == "halo-mnl" {
			settings = map[string]string{"penalty": "nonsense"}
		}
		return stages.Fit(ctx, parts, model, settings, members)
	}
	run, err := r.run(t.Context())
	if err != nil || run.Status != record.Failed || !run.Complete || run.Note != "2 fits failed" {
		t.Fatalf("got %+v and error %v, want a complete run in which 2 fits failed", run, err)
	}

	if run, err = Run(t.Context(), e, opts); err != nil || run.Status != record.Done {
		t.Fatalf("the second run is %+v, with error %v", run, err)
	}
	s, err := store.Open(t.Context(), opts.Workspace)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	// The ensembles are made again too, since they lacked a member.
	rows, err := s.Query(t.Context(), "SELECT computed || ' ' || cached FROM stages WHERE run = :run AND stage = 'fit'", run.ID, 0)
	if err != nil || rows.Cells[0][0].Text != "4 4" {
		t.Errorf("computed and cached are %v, with error %v; want 4 and 4", rows.Cells, err)
	}
}

func TestShardsShareTheCategoriesEvenly(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 50 {
		rows, mean, largest := map[string]float64{}, 0.0, 0.0
		n := 1 + random.IntN(40)
		for i := range n {
			size := float64(int(1e6 * random.ExpFloat64()))
			rows[fmt.Sprint("category", i)], mean, largest = size, mean+size/float64(n), max(largest, size)
		}
		var all []string
		loads := make([]float64, 1+random.IntN(9))
		for i := range loads {
			for _, category := range share(rows, record.Shard{Index: i + 1, Count: len(loads)}) {
				all, loads[i] = append(all, category), loads[i]+rows[category]+mean
			}
		}
		if slices.Sort(all); !slices.Equal(all, share(rows, record.Shard{})) {
			t.Fatalf("the shards hold %v, want each category once", all)
		}
		if slices.Max(loads)-slices.Min(loads) > largest+mean+float64(n) {
			t.Fatalf("the loads %v differ by more than one category", loads)
		}
	}
}
