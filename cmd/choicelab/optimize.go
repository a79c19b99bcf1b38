package main

import (
	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/answers"
	"github.com/choicelab/choicelab/internal/record"
)

func (a *app) optimizeCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "optimize",
		Short: "Find the assortments or the prices that earn most under a saved fit",
		Long: `Find the assortments or the prices that earn most under a saved fit: the highest expected revenue,
or margin where there are costs.

Up to about a million assortments, it tries them all and prints the best five. Beyond that it is still
exact for mnl, and for markov-chain, unless a limit binds that their methods do not know; otherwise it
makes a local search.

--prices needs a run with a price among its --features, and with --market or a real no-purchase.`,
		Example: `  choicelab optimize --category beer --model low-rank-halo --max-size 8
  choicelab optimize --category beer --max-changes 2
  choicelab optimize --category instance_1 --model mnl --revenues rates.csv --include 1 --compare
  choicelab optimize --prices --costs costs.csv`,
		Args: cobra.NoArgs,
	}
	which, flags := a.addFitFlags(command), command.Flags()
	var q answers.AssortmentQuestion
	flags.StringVar(&q.Revenues, "revenues", "",
		"a `FILE` with the columns product and revenue (default: mean prices in the data)")
	flags.StringVar(&q.Costs, "costs", "", "a `FILE` with the columns product and cost (default: mean costs in the data, if any)")
	flags.IntVar(&q.MaxSize, "max-size", 0, "offer at most `K` products, not counting no-purchase")
	flags.IntVar(&q.MaxChanges, "max-changes", 0, "add and drop at most `K` products in all")
	flags.StringVar(&q.From, "from", "", "today's assortment, as `A,B,C` (default: the commonest in the data)")
	flags.StringVar(&q.Include, "include", "", "products that must stay, or whose --prices may move, as `A,B`")
	flags.StringVar(&q.Exclude, "exclude", "", "products that must go, as `A,B`")
	flags.BoolVar(&q.Compare, "compare", false, "score the best assortment, or the best --prices, under every fitted model")
	prices := flags.Bool("prices", false, "find the best price for each product, within the range that the data has for it")
	output := formatFlag(command)

	command.RunE = func(*cobra.Command, []string) error {
		for _, name := range []string{"revenues", "max-size", "max-changes", "from", "exclude"} {
			if *prices && flags.Changed(name) {
				return usagef("--%s is about assortments, and does not go with --prices", name)
			}
		}
		if flags.Changed("max-size") && q.MaxSize < 1 {
			return usagef("--max-size is %d, want at least 1", q.MaxSize)
		}
		if flags.Changed("max-changes") && q.MaxChanges < 1 {
			return usagef("--max-changes is %d, want at least 1", q.MaxChanges)
		}
		ctx := command.Context()
		return a.answer(ctx, which, *output, func(s *answers.Selection) (record.Rows, error) {
			if *prices {
				return s.BestPrices(ctx, answers.PriceQuestion{Costs: q.Costs, Include: q.Include, Compare: q.Compare})
			}
			return s.BestAssortments(ctx, q)
		})
	}
	return command
}
