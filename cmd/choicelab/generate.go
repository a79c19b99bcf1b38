package main

import (
	"sync"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/spell"
)

func (a *app) generateCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "generate DIR",
		Short: "Write synthetic files in IRI's layout, from a known model",
		Long: `Write synthetic files in IRI's layout, from a known model, the same for the same seed.

The model's choices are in the UNITS column, so run them with --count units. SYNTHETIC.json, beside the
files, holds the seed and the true model, and marks every run on them as synthetic.`,
		Example: `  choicelab generate demo
  choicelab run --input demo --count units
  choicelab generate priced --prices
  choicelab run --input priced --count units --features price,feature,display,discount --market 2x
  choicelab generate big --size year   # as large as IRI's 2007: about 14 GB`,
		Args: cobra.ExactArgs(1),
	}
	var c generate.Config
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVar(&c.Size, "size", "sample", "`tiny|sample|medium|year`: the defaults of the four flags below")
	flags.IntVar(&c.Categories, "categories", 0, "`N` categories, up to IRI's 31")
	flags.IntVar(&c.Stores, "stores", 0, "`N` stores")
	flags.IntVar(&c.Weeks, "weeks", 0, "`N` weeks from the start of 2007")
	flags.Int64Var(&c.Rows, "rows", 0, "about `N` rows in all")
	flags.StringVar(&c.Model, "model", "low-rank-halo", "the true model: `low-rank-halo|mnl`")
	flags.BoolVar(&c.Prices, "prices", false, "add price changes and promotions that the true model reads, and shoppers who leave")
	flags.Uint64Var(&c.Seed, "seed", 1, "the `SEED` of every random draw")
	offer(command, "size", []string{"tiny", "sample", "medium", "year"})
	offer(command, "model", []string{"low-rank-halo", "mnl"})

	command.RunE = func(_ *cobra.Command, args []string) error {
		if err := c.Validate(); err != nil {
			return usageError{err}
		}
		const steps = 1000
		var mu sync.Mutex
		var shown int64
		a.progress.Start("generate", steps)
		summary, err := generate.Write(command.Context(), args[0], c, func(done, total int64) {
			mu.Lock()
			defer mu.Unlock()
			if step := steps * done / max(total, 1); step > shown {
				a.progress.Advance(step - shown)
				shown = step
			}
		})
		a.progress.End()
		if err == nil {
			a.progress.Printf("wrote %s of synthetic data (%s, %.1f MB) to %s",
				spell.Count(summary.Rows, "row"), spell.Count(summary.Files, "file"), float64(summary.Bytes)/1e6, args[0])
		}
		return err
	}
	return command
}
