package answers

import (
	"context"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// unusualBeyond is the share of the data that must have had more usual prices, for a set of them to be an extrapolation.
const unusualBeyond = 0.99

func (a *priceAdvice) tellCautions() {
	belowCost := make([]bool, len(a.moving))
	for j, price := range a.best.Prices {
		belowCost[j] = a.moving[j] && price < a.pricing.Costs[j]
	}
	if bounded := a.atBound(); slices.Contains(bounded, true) {
		a.Tell("warning: the price of %s is at the edge of those seen, and the data cannot say what lies beyond", a.ids(bounded))
	}
	if slices.Contains(belowCost, true) {
		a.Tell("warning: the answer sells %s below cost", a.ids(belowCost))
	}
	if a.replay.MoreUsual(a.best.Prices) > unusualBeyond {
		a.Tell("warning: hardly any shelf in the data had prices as unusual as these are together, " +
			"so the gain is an extrapolation; --include moves only a few")
	}
}

// warnOfRisingDemand names the products that the fit expects to sell no less at a higher price.
func (a *priceAdvice) warnOfRisingDemand(ctx context.Context) error {
	before, err := a.replay.Shares(ctx)
	if err != nil {
		return err
	}
	features, sellsNoLess := a.fit.Features(), make([]bool, len(before))
	raise := demand.Change{Column: features[demand.PriceFeature(features)].Column, Kind: demand.Multiply, Number: 1.01}
	for j, seen := range a.pricing.Prices {
		if seen.Low == seen.High {
			continue
		}
		raise.Product = j
		after, err := a.replay.Shares(ctx, raise)
		if err != nil {
			return err
		}
		sellsNoLess[j] = after[j] >= before[j]
	}
	if slices.Contains(sellsNoLess, true) {
		a.Tell("warning: in this fit a higher price sells no less of %s, which is hardly ever true: "+
			"the prices in the data may have followed demand, or hardly moved", a.ids(sellsNoLess))
	}
	return nil
}

// priceOpinion is the margin that one model expects at the current prices, and at the selected fit's best.
type priceOpinion struct {
	model         string
	before, after float64
}

func (o priceOpinion) gainPct() float64 { return gainPct(o.after, o.before) }

// consult asks every model that reads features, and says what range of gains the others expect. A search finds the
// prices that its own model overrates most, so even a model that predicts worse is a useful check.
func (a *priceAdvice) consult(ctx context.Context) (opinions []priceOpinion, err error) {
	low, high := math.Inf(1), math.Inf(-1)
	var doubting []string
	for _, fit := range a.fits {
		if fit.Model == a.Model {
			opinions = append(opinions, priceOpinion{a.Model, a.current.Margin, a.best.Margin})
			continue
		}
		fitted, err := a.loadOther(ctx, fit)
		if err != nil {
			return nil, err
		}
		if fitted == nil || len(fitted.Features()) == 0 {
			continue
		}
		replay, costs := a.replay.WithModel(fitted), a.pricing.Costs
		o := priceOpinion{fit.Model, replay.Margin(a.current.Prices, costs), replay.Margin(a.best.Prices, costs)}
		opinions, low, high = append(opinions, o), min(low, o.gainPct()), max(high, o.gainPct())
		if o.after < o.before {
			doubting = append(doubting, o.model)
		}
	}
	others := spell.Count(len(opinions)-1, "other model")
	switch {
	case len(doubting) > 0:
		a.Tell("warning: under the %s with prices the gain is %s, and these prices lose under %s; "+
			"--compare lists them, and --model asks one for its own prices", others, percentRange(low, high), inWords(doubting))
	case len(opinions) > 1:
		a.Tell("gain: %s under the %s with prices", percentRange(low, high), others)
	}
	return opinions, ctx.Err()
}

// comparison says what each model expects of the best prices.
func (a *priceAdvice) comparison(ctx context.Context, opinions []priceOpinion) (record.Rows, error) {
	tied, err := a.tiedModels(ctx)
	rows := record.Rows{Columns: []string{"model", "margin", "current_margin", "gain_pct", "tied"}}
	for _, o := range opinions {
		rows.Add(record.Text(o.model), record.Real(o.after), record.Real(o.before), record.Real(o.gainPct()),
			record.Bool(slices.Contains(tied, o.model)))
	}
	return rows, err
}
