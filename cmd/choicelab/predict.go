package main

import (
	"errors"
	"slices"

	"github.com/spf13/cobra"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input/lists"
	"github.com/choicelab/choicelab/internal/record"
)

func (a *app) predictCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "predict",
		Short: "Print a saved fit's choice probabilities for any assortment",
		Long: `Print a saved fit's choice probabilities for any assortment.

Products are given by id or by name. No-purchase is always offered where the data has it.`,
		Example: `  choicelab predict --category instance_1 --model markov-chain --offer 1,2,5
  choicelab predict --category beer --weeks 52 --model mnl --offers shelves.csv --format csv`,
		Args: cobra.NoArgs,
	}
	which := a.addFitFlags(command)
	offered := command.Flags().String("offer", "", "the products offered, as `A,B,C`, quoted as in CSV")
	file := command.Flags().String("offers", "", "a `FILE` with one assortment on each line")
	command.MarkFlagsOneRequired("offer", "offers")
	command.MarkFlagsMutuallyExclusive("offer", "offers")
	output := formatFlag(command)

	command.RunE = func(*cobra.Command, []string) error {
		return a.withFit(command.Context(), which, func(s *selection) error {
			predict, from := s.predictOne, *offered
			if command.Flags().Changed("offers") {
				predict, from = s.predictFile, *file
			}
			rows, err := predict(from)
			if err != nil {
				return err
			}
			return a.show(*output, s.dropUnusedLabels(rows), s.run)
		})
	}
	return command
}

func (s *selection) predictOne(list string) (record.Rows, error) {
	rows := record.Rows{Columns: []string{"product", "probability", "label"}}
	offered, err := s.markFlag("offer", list)
	if err != nil {
		return rows, err
	}
	if err := s.addPrediction(&rows, offered); err != nil {
		return rows, usageError{err}
	}
	return rows, nil
}

func (s *selection) predictFile(path string) (record.Rows, error) {
	rows := record.Rows{Columns: []string{"assortment", "product", "probability", "label"}}
	err := lists.Offers(path, func(products []string) error {
		offered, err := s.mark(products)
		if err != nil {
			return err
		}
		ids, _ := s.spellAssortment(offered)
		return s.addPrediction(&rows, offered, ids)
	})
	return rows, err
}

// addPrediction adds a row for each product offered, after any leading cells.
func (s *selection) addPrediction(rows *record.Rows, offered []bool, leading ...record.Cell) error {
	if outside := slices.Index(s.fit.Products(), choice.NoPurchase); outside >= 0 {
		offered[outside] = true
	}
	if !slices.Contains(offered, true) {
		return errors.New("nothing is offered, and this data has no outside option")
	}
	p := make([]float64, len(offered))
	s.fit.Predict(offered, p)
	for j, product := range s.dataset.Products {
		if offered[j] {
			rows.Add(slices.Concat(leading, []record.Cell{record.Text(product.ID), record.Real(p[j]), record.Text(product.Label)})...)
		}
	}
	return nil
}
