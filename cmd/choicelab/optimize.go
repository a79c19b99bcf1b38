package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/input/lists"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
	"github.com/choicelab/choicelab/stages"
)

type shelfFlags struct {
	revenues, include, exclude string
	maxSize                    int
}

func (a *app) optimizeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "optimize",
		Short: "Find the assortments of highest expected revenue under a saved fit",
		Long: `Find the assortments of highest expected revenue under a saved fit.

Up to about a million assortments, it tries them all and prints the best five. Beyond that it is still
exact for mnl, and for markov-chain without a size limit; other models get a local search.`,
		Example: `  choicelab optimize --category beer --model low-rank-halo --max-size 8
  choicelab optimize --category instance_1 --model mnl --revenues rates.csv --include 1 --compare`,
		Args: cobra.NoArgs,
	}
	which, flags := a.addFitFlags(command), command.Flags()
	var f shelfFlags
	flags.StringVar(&f.revenues, "revenues", "", "a `FILE` with the columns product and revenue (default: mean prices in the data)")
	flags.IntVar(&f.maxSize, "max-size", 0, "offer at most `K` products, not counting no-purchase")
	flags.StringVar(&f.include, "include", "", "products that must stay, as `A,B`")
	flags.StringVar(&f.exclude, "exclude", "", "products that must go, as `A,B`")
	compare := flags.Bool("compare", false, "score the best assortment under every fitted model, beside each model's own best")
	output := formatFlag(command)

	command.RunE = func(*cobra.Command, []string) error {
		if flags.Changed("max-size") && f.maxSize < 1 {
			return usagef("--max-size is %d, want at least 1", f.maxSize)
		}
		ctx := command.Context()
		return a.withFit(ctx, which, func(s *selection) error {
			problem, err := a.shelfProblem(s, f)
			if err != nil {
				return err
			}
			result, err := shelf.Optimize(ctx, s.fit, problem)
			if err != nil {
				return err
			}
			a.progress.Printf("%s: %s", map[bool]string{true: "exact", false: "not exact"}[result.Exact], result.Method)
			a.warnIfFar(ctx, s, result.Answers[0].Offered)
			rows := s.ranking(result)
			if *compare {
				if rows, err = s.secondOpinions(ctx, problem, result.Answers[0].Offered); err != nil {
					return err
				}
			}
			return a.show(*output, rows, s.run)
		})
	}
	return command
}

func (a *app) shelfProblem(s *selection, f shelfFlags) (p shelf.Problem, err error) {
	products := s.dataset.Products
	if !slices.Contains(s.fit.Products(), choice.NoPurchase) {
		return p, shelf.ErrNoOutsideOption
	}
	stay, err := s.markFlag("include", f.include)
	if err != nil {
		return p, err
	}
	leave, err := s.markFlag("exclude", f.exclude)
	if err != nil {
		return p, err
	}
	p = shelf.Problem{MaxSize: f.maxSize, Rules: make([]shelf.Rule, len(products))}
	if p.Revenues, err = a.revenues(s, f.revenues); err != nil {
		return p, err
	}
	var unpriced []string
	for j, product := range products {
		switch outside := product.ID == choice.NoPurchase; {
		case leave[j] && (stay[j] || outside):
			return p, usagef("--exclude: %s must be offered", product.ID)
		case leave[j] || outside:
			p.Rules[j], p.Revenues[j] = shelf.Go, 0
		case math.IsNaN(p.Revenues[j]):
			unpriced = append(unpriced, product.ID)
		case stay[j]:
			p.Rules[j] = shelf.Stay
		}
	}
	switch {
	case len(unpriced) > 0 && f.revenues == "":
		return p, usagef("the data has no prices for %s: give --revenues FILE, with the columns product and revenue", spell.List(unpriced))
	case len(unpriced) > 0:
		return p, fmt.Errorf("%s has no revenue for %s: add them, or --exclude them", f.revenues, spell.List(unpriced))
	}
	return p, nil
}

// revenues returns each product's revenue, or NaN where there is none.
func (a *app) revenues(s *selection, path string) ([]float64, error) {
	revenues := slices.Repeat([]float64{math.NaN()}, len(s.dataset.Products))
	if path == "" {
		for j, product := range s.dataset.Products {
			if product.MeanPrice != 0 {
				revenues[j] = product.MeanPrice
			}
		}
		return revenues, nil
	}
	lines, err := lists.Revenues(path)
	if err != nil {
		return nil, err
	}
	// A price list may well cover more products than the dataset kept. A misspelt one still
	// stops the command, since the product that it meant has no revenue.
	var unknown []error
	for _, line := range lines {
		j, err := s.column(line.Product)
		switch {
		case errors.As(err, new(unknownProduct)):
			unknown = append(unknown, fmt.Errorf("%s:%d: %w", path, line.Line, err))
		case err != nil:
			return nil, fmt.Errorf("%s:%d: %w", path, line.Line, err)
		case !math.IsNaN(revenues[j]) && revenues[j] != line.Amount:
			return nil, fmt.Errorf("%s:%d: product %s already has the revenue %v", path, line.Line, line.Product, revenues[j])
		default:
			revenues[j] = line.Amount
		}
	}
	if len(unknown) > 0 {
		a.progress.Printf("warning: %s left out for matching no product, the first at %v", spell.Count(len(unknown), "line"), unknown[0])
	}
	return revenues, nil
}

func (s *selection) ranking(result shelf.Result) record.Rows {
	rows := record.Rows{Columns: []string{"rank", "assortment", "expected_revenue", "exact", "label"}}
	for i, answer := range result.Answers {
		ids, labels := s.spellAssortment(answer.Offered)
		rows.Add(record.Integer(int64(i+1)), ids, record.Real(answer.Revenue), record.Bool(result.Exact), labels)
	}
	return s.dropUnusedLabels(rows)
}

// secondOpinions says what each model expects of an assortment, and how much more of its own best.
func (s *selection) secondOpinions(ctx context.Context, problem shelf.Problem, offered []bool) (record.Rows, error) {
	rows := record.Rows{Columns: []string{"model", "assortment", "expected_revenue", "best_revenue", "shortfall_pct", "best_assortment", "exact"}}
	ids, _ := s.spellAssortment(offered)
	for _, fit := range s.fits {
		if !fit.Status.Usable() {
			continue
		}
		fitted, err := s.load(ctx, fit)
		if err != nil {
			return rows, err
		}
		own, err := shelf.Optimize(ctx, fitted, problem)
		if err != nil {
			return rows, err
		}
		revenue, best := shelf.Revenue(fitted, problem.Revenues, offered), own.Answers[0]
		bestIDs, _ := s.spellAssortment(best.Offered)
		rows.Add(record.Text(fit.Model), ids, record.Real(revenue), record.Real(best.Revenue),
			record.Real(100*(best.Revenue-revenue)/math.Abs(best.Revenue)), bestIDs, record.Bool(own.Exact))
	}
	return rows, nil
}

func (a *app) warnIfFar(ctx context.Context, s *selection, offered []bool) {
	whole := s.dataset
	whole.Split = "none"
	parts, err := stages.Split(ctx, filepath.Join(a.workspace, filepath.FromSlash(whole.Path)), whole, 0, 0)
	if err != nil {
		a.progress.Printf("warning: cannot tell how far the answer is from the data (running the experiment again rebuilds its table): %v", err)
	} else if products, far := shelf.Distance(parts.Train, offered); far {
		a.progress.Printf("warning: the best assortment is far from every one in the data (the nearest differs in %s), so its revenue is an extrapolation",
			spell.Count(products, "product"))
	}
}
