package answers

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/record"
)

// PriceQuestion asks for the best prices.
type PriceQuestion struct {
	Costs   string // a path; empty for the data's own
	Include string // the products whose prices may move, spelled as on the command line; empty for all
}

// BestPrices returns one price for each product, within the range that the data has for it, that together give the
// highest expected margin over the dataset's occasions.
func (s *Selection) BestPrices(ctx context.Context, q PriceQuestion) (rows record.Rows, err error) {
	if realOutside, err := s.checkOutside(ctx); err != nil {
		return rows, err
	} else if !realOutside {
		return rows, errors.New("prices cannot be chosen without a real outside option. No-purchase here is only the pooled small " +
			"products, so in the model nobody leaves when every price rises; " + marketAdvice)
	}
	if err := s.needFeatures(); err != nil {
		return rows, usagef("--prices: %w", err)
	}
	if demand.PriceFeature(s.fit.Features()) < 0 {
		return rows, usagef("--prices: no feature of experiment %q is the products' price: "+
			"run it with `--features price` or `--features 'log(price)'`", s.run.Experiment)
	}
	replay, err := s.replay(ctx)
	if err != nil {
		return rows, err
	}
	pricing, shown, moving, err := s.priceRanges(replay, q.Include)
	if err != nil {
		return rows, err
	}
	costs, err := s.costs(q.Costs, shown)
	if err != nil {
		return rows, err
	}
	pricing.Costs = make([]float64, len(shown))
	for j, cost := range costs {
		if shown[j] {
			pricing.Costs[j] = cost
		}
	}
	if pooled := s.pooled(); pooled >= 0 && (pricing.Prices[pooled].Mean == 0 || math.IsNaN(pricing.Costs[pooled])) {
		s.tellUncounted()
		pricing.Prices[pooled], pricing.Costs[pooled], shown[pooled] = demand.PriceRange{}, 0, false
	}
	best, start, settled, err := replay.BestPrices(ctx, pricing)
	if err != nil {
		return rows, err
	}

	rows.Columns = []string{"product", "price", "current_price", "cost", "at_bound", "label"}
	bounded := make([]bool, len(shown))
	for j, product := range s.dataset.Products {
		seen := pricing.Prices[j]
		bounded[j] = moving[j] && (best.Prices[j] == seen.Low || best.Prices[j] == seen.High)
		if shown[j] {
			rows.Add(record.Text(product.ID), record.Real(best.Prices[j]), record.Real(seen.Mean), record.Real(pricing.Costs[j]),
				record.Bool(bounded[j]), record.Text(product.Label))
		}
	}
	if costs == nil {
		s.Tell("note: there are no costs, so these prices maximise revenue; --costs FILE gives them")
	}
	s.Tell("gain: %+.2f%% in %s, from %.4f per shopper at the current prices to %.4f",
		gainPct(best.Margin, start.Margin), objective(costs), start.Margin, best.Margin)
	if slices.Contains(bounded, true) {
		s.Tell("warning: the price of %s is at the edge of those seen, and the data cannot say what lies beyond", s.ids(bounded))
	}
	if !settled {
		s.Tell("warning: the search stopped before the prices had settled")
	}
	return s.withoutUnusedLabels(rows), nil
}

// priceRanges returns where each price may lie, which products have a price, and which of those may move.
// The others stay at their mean.
func (s *Selection) priceRanges(replay *demand.Replay, include string) (p demand.Pricing, priced, moving []bool, err error) {
	if moving, err = s.markFlag("include", include); err != nil {
		return p, nil, nil, err
	}
	all := !slices.Contains(moving, true)
	p.Prices, priced = make([]demand.PriceRange, len(moving)), make([]bool, len(moving))
	for j, product := range s.dataset.Products {
		seen, has := replay.PricesSeen(j)
		switch {
		case moving[j] && !has:
			return p, nil, nil, usagef("--include: %s has no price to move", product.ID)
		case has && (all || moving[j]):
			p.Prices[j], priced[j], moving[j] = seen, true, true
		case has:
			p.Prices[j], priced[j] = demand.FixedPrice(seen.Mean), true
		case j == s.pooled():
			p.Prices[j], priced[j] = demand.FixedPrice(product.MeanPrice), true
		}
	}
	return p, priced, moving, nil
}
