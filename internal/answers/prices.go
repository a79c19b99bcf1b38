package answers

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/record"
)

// PriceQuestion asks for the best prices.
type PriceQuestion struct {
	Costs   string // a path; empty for the data's own
	Include string // the products whose prices may move, spelled as on the command line; empty for all
	// Compare asks for every model's opinion of the best prices, in place of the prices.
	Compare bool
}

// priceAdvice is a question about prices, with the selected fit's answer.
type priceAdvice struct {
	*Selection
	replay         *demand.Replay
	pricing        demand.Pricing
	priced, moving []bool // which products have a price, and which of those may move
	objective      string
	current, best  demand.Priced
}

// BestPrices returns one price for each product, within the range that the data has for it, that together give the
// highest expected margin over the dataset's occasions.
func (s *Selection) BestPrices(ctx context.Context, q PriceQuestion) (rows record.Rows, err error) {
	if err := s.checkPricing(ctx); err != nil {
		return rows, err
	}
	replay, err := s.replay(ctx)
	if err != nil {
		return rows, err
	}
	a := &priceAdvice{Selection: s, replay: replay}
	if err := a.setRanges(q.Include); err != nil {
		return rows, err
	}
	if err := a.setCosts(q.Costs); err != nil {
		return rows, err
	}
	var settled bool
	if a.best, a.current, settled, err = replay.BestPrices(ctx, a.pricing); err != nil {
		return rows, err
	}

	s.Tell("gain: %+.2f%% in %s under %s, from %.4f per shopper at the current prices to %.4f",
		gainPct(a.best.Margin, a.current.Margin), a.objective, s.Model, a.current.Margin, a.best.Margin)
	opinions, err := a.consult(ctx)
	if err != nil {
		return rows, err
	}
	if err := a.warnOfRisingDemand(ctx); err != nil {
		return rows, err
	}
	a.tellCautions()
	if !settled {
		s.Tell("warning: the search stopped before the prices had settled")
	}
	if q.Compare {
		return a.comparison(ctx, opinions)
	}
	return a.priceList(), nil
}

// checkPricing explains why the fit cannot choose prices, if it cannot.
func (s *Selection) checkPricing(ctx context.Context) error {
	const priceFlag = "`--features price` or `--features 'log(price)'`"
	if err := s.needRealOutside(ctx); err != nil {
		if s.run.Option("features") == "" { // so that one more run is enough
			return fmt.Errorf("%w. The run also needs %s", err, priceFlag)
		}
		return err
	}
	if err := s.needFeatures(); err != nil {
		return usagef("--prices: %w", err)
	}
	if demand.PriceFeature(s.fit.Features()) < 0 {
		return usagef("--prices: no feature of experiment %q is the products' price: run it with %s", s.run.Experiment, priceFlag)
	}
	return nil
}

// needRealOutside explains why nobody in the model leaves when prices rise, if that is so.
func (s *Selection) needRealOutside(ctx context.Context) error {
	switch realOutside, err := s.checkOutside(ctx); {
	case errors.Is(err, shelf.ErrNoOutsideOption):
		return errors.New("prices cannot be chosen without a real outside option. Every shopper in this data buys something, " +
			"so in the model nobody leaves when every price rises. " + outsideAdvice)
	case err != nil:
		return err
	case !realOutside:
		return errors.New("prices cannot be chosen without a real outside option. No-purchase here is only the pooled small " +
			"products, so in the model nobody leaves when every price rises; " + marketAdvice)
	}
	return nil
}

// setRanges settles where each price may lie. Those that may not move stay at their mean.
func (a *priceAdvice) setRanges(include string) (err error) {
	if a.moving, err = a.markFlag("include", include); err != nil {
		return err
	}
	all := !slices.Contains(a.moving, true)
	ranges := make([]demand.Range, len(a.moving))
	a.pricing.Prices, a.priced = ranges, make([]bool, len(a.moving))
	for j, product := range a.dataset.Products {
		seen, has := a.replay.PricesSeen(j)
		switch {
		case a.moving[j] && !has:
			return usagef("--include: %s has no price to move", product.ID)
		case has && (all || a.moving[j]):
			ranges[j], a.priced[j], a.moving[j] = seen, true, true
		case has:
			ranges[j], a.priced[j] = demand.FixedPrice(seen.Mean), true
		case j == a.pooled():
			ranges[j], a.priced[j] = demand.FixedPrice(product.MeanPrice), true
		}
	}
	if !slices.ContainsFunc(ranges, func(r demand.Range) bool { return r.Low < r.High }) {
		return fmt.Errorf("the price of %s never changed in this data, so it cannot say what another would do: "+
			"run again on more --weeks, if prices changed in those", a.ids(a.moving))
	}
	return nil
}

func (a *priceAdvice) setCosts(path string) error {
	costs, err := a.costs(path, a.priced)
	if err != nil {
		return err
	}
	a.objective = objective(costs)
	if costs == nil {
		a.Tell("note: there are no costs, so these prices maximise revenue; --costs FILE gives them")
	}
	p := &a.pricing
	p.Costs = make([]float64, len(a.priced))
	for j, cost := range costs {
		if a.priced[j] {
			p.Costs[j] = cost
		}
	}
	if pooled := a.pooled(); pooled >= 0 && (p.Prices[pooled].Mean == 0 || math.IsNaN(p.Costs[pooled])) {
		a.tellUncounted()
		p.Prices[pooled], p.Costs[pooled], a.priced[pooled] = demand.Range{}, 0, false
	}
	return nil
}

// atBound marks the products whose best price is at an end of its range.
func (a *priceAdvice) atBound() []bool {
	bounded := make([]bool, len(a.moving))
	for j, seen := range a.pricing.Prices {
		bounded[j] = a.moving[j] && (a.best.Prices[j] == seen.Low || a.best.Prices[j] == seen.High)
	}
	return bounded
}

func (a *priceAdvice) priceList() record.Rows {
	rows := record.Rows{Columns: []string{"product", "price", "current_price", "cost", "at_bound", "label"}}
	bounded := a.atBound()
	for j, product := range a.dataset.Products {
		if a.priced[j] {
			rows.Add(record.Text(product.ID), record.Real(a.best.Prices[j]), record.Real(a.current.Prices[j]),
				record.Real(a.pricing.Costs[j]), record.Bool(bounded[j]), record.Text(product.Label))
		}
	}
	return a.withoutUnusedLabels(rows)
}
