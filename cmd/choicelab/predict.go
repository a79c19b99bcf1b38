package main

import (
	"slices"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/internal/answers"
	"github.com/choicelab/choicelab/internal/record"
)

func (a *app) predictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict",
		Short: "Print a saved fit's choice probabilities for any assortment or prices",
		Long: `Print a saved fit's choice probabilities for any assortment or prices.

Products are given by id or by name. No-purchase is always offered where the data has it.
--change alone replays the data's occasions with the change. With an assortment, it starts from each
product's mean features.`,
		Example: `  choicelab predict --category instance_1 --model markov-chain --offer 1,2,5
  choicelab predict --category beer --weeks 52 --model mnl --offers shelves.csv --format csv
  choicelab predict --change price:4=-10% --change feat:4=1`,
		Args: cobra.NoArgs,
	}
	which, flags := a.addFitFlags(command), command.Flags()
	offered := flags.String("offer", "", "the products offered, as `A,B,C`, quoted as in CSV")
	file := flags.String("offers", "", "a `FILE` with one assortment on each line")
	changes := flags.StringArray("change", nil,
		"`FEATURE:PRODUCT=VALUE` sets a feature, and =±N% moves it; without :PRODUCT, every product's")
	command.MarkFlagsMutuallyExclusive("offer", "offers")
	output := formatFlag(command)

	command.RunE = func(*cobra.Command, []string) error {
		if !slices.ContainsFunc([]string{"offer", "offers", "change"}, flags.Changed) {
			return usagef("say what to predict: an assortment with --offer A,B,C, a file of them with --offers FILE, " +
				"or a change such as --change price=-10%%")
		}
		ctx := command.Context()
		return a.answer(ctx, which, *output, func(s *answers.Selection) (record.Rows, error) {
			switch {
			case flags.Changed("offer"):
				return s.Predict(ctx, *offered, *changes)
			case flags.Changed("offers"):
				return s.PredictFile(ctx, *file, *changes)
			}
			return s.PredictReplay(ctx, *changes)
		})
	}
	return command
}
