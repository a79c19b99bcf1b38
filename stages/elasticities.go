package stages

import (
	"context"
	"math"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/record"
)

// Elasticities grow as the square of the products, so they are kept among a dataset's leading ones.
// Demand curves are kept for those that the report draws.
const (
	elasticProducts = 101 // the top 100 and no-purchase
	curveProducts   = 20
)

// addDemand gives the record of a fit that reads features its elasticities, over all the dataset's occasions.
// The first seed's, which the report shows, also gets its demand curves.
func (p *Parts) addDemand(ctx context.Context, fit *record.Fit, fitted *fitters.Fitted) error {
	if len(fitted.Features()) == 0 {
		return nil
	}
	replay, ids := demand.New(fitted, p.whole), p.whole.Products()
	elasticities, err := replay.Elasticities(ctx, elasticProducts)
	if err != nil {
		return err
	}
	for _, e := range elasticities {
		fit.Elasticities = append(fit.Elasticities,
			record.Elasticity{Feature: e.Column, Product: ids[e.Product], Other: ids[e.Other], Value: e.Value})
	}
	if p.seed > 1 {
		return nil
	}
	points, err := replay.Curves(ctx, curveProducts)
	for _, point := range points {
		if !math.IsNaN(point.Share) { // the sampled occasions predict no sale at all
			fit.Demand = append(fit.Demand,
				record.DemandPoint{Product: ids[point.Product], Price: point.Price, Share: point.Share})
		}
	}
	return err
}
