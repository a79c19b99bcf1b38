package answers

import (
	"context"
	"errors"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/record"
)

// How to give sales an outside option, and how to give choices one.
const (
	marketAdvice  = "run again with `--market COLUMN`, the shoppers of each store-week, or with a guess such as `--market 2x`"
	outsideAdvice = "If one of the alternatives means not buying, name it with `run --outside ID`"
)

// checkOutside refuses a dataset in which nobody ever bought nothing. It reports whether no-purchase is a real
// outside option, of shoppers who left. In sales it is so only with --market: otherwise it is the small products.
func (s *Selection) checkOutside(ctx context.Context) (isReal bool, err error) {
	sources, err := s.store.Sources(ctx, s.run.ID)
	if err != nil {
		return false, err
	}
	choices := slices.ContainsFunc(sources, func(f record.Source) bool { return f.Kind == string(input.Choices) })
	const neverLeft = "nobody in this data ever left without buying, so the model keeps every shopper whatever is offered " +
		"and at any price, and its best is always the dearest product alone; that says nothing about real shelves"
	switch outside := s.outside(); {
	case outside < 0:
		return false, shelf.ErrNoOutsideOption
	case s.dataset.Products[outside].Transactions > 0:
		return choices || s.run.Option("market") != "", nil
	case choices:
		return false, errors.New(neverLeft + ". " + outsideAdvice)
	}
	return false, errors.New(neverLeft + ". To give it an outside option, " + marketAdvice)
}
