package answers

import (
	"math"
	"slices"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/spell"
)

func (a *advice) tellMethodAndGain(q AssortmentQuestion) {
	if a.result.Exact {
		a.Tell("exact: %s", a.result.Method)
	} else {
		a.Tell("not exact: %s", a.result.Method)
	}
	if a.objective == "margin" {
		a.Tell("note: there are costs, so expected_revenue is the margin per shopper")
	}
	if len(a.fit.Features()) > 0 {
		a.Tell("note: each product's features are held at their means")
	}
	if q.MaxChanges > 0 {
		a.Tell("best: %s", a.changes())
	}
	if a.today == nil {
		return
	}
	which := "today's assortment"
	if q.From == "" {
		which = "the commonest assortment (" + a.ids(a.today) + ")"
	}
	today := a.todaysRevenue(a.fit)
	if slices.Equal(a.today, a.best()) {
		a.Tell("gain: none, since %s is the best already", which)
	} else if gain := gainPct(a.result.Answers[0].Revenue, today); !math.IsNaN(gain) {
		a.Tell("gain: %+.2f%% in %s, from %.4f per shopper with %s", gain, a.objective, today, which)
	}
	if q.From == "" && a.todaysShare < rare {
		a.Tell("note: only %.1f%% of shoppers met the commonest assortment; --from names your own", 100*a.todaysShare)
	}
}

// What less than this share of shoppers met is rare.
const rare = 0.1

// tellSalesDropped says what share of the data's sales went to the products that the answer leaves out.
// Under a limit on changes, those that are missing today too do not count.
func (a *advice) tellSalesDropped() {
	var products int
	var dropped, sales float64
	for j, product := range a.dataset.Products {
		if product.ID == choice.NoPurchase {
			continue
		}
		sales += product.Transactions
		if !a.best()[j] && (a.problem.From == nil || a.today[j]) {
			products, dropped = products+1, dropped+product.Transactions
		}
	}
	if products > 0 {
		a.Tell("note: the answer drops %s with %.1f%% of today's sales", spell.Count(products, "product"), 100*dropped/sales)
	}
}

// A predicted share is far beyond the data if it is over twice the highest there, and by some points too.
const (
	farFactor = 2
	farPoints = 0.02
)

// warnOfExtrapolation says where the best assortment, or a share that is predicted for it, is unlike any in the data.
func (a *advice) warnOfExtrapolation(table *choice.Table, shares []float64) {
	if products, far := shelf.Distance(table, a.best()); far {
		a.Tell("warning: the best assortment is far from every one in the data (the nearest differs in %s), "+
			"so its %s is an extrapolation", spell.Count(products, "product"), a.objective)
	}
	for j, product := range a.dataset.Products {
		if !a.best()[j] || j == a.outside() {
			continue
		}
		if high := shelf.HighShare(table, j); shares[j] > max(farFactor*high, high+farPoints) {
			a.Tell("warning: the answer needs %s to take %.1f%% of shoppers, far beyond the data, "+
				"where it hardly ever takes over %.1f%%", productName(product), 100*shares[j], 100*high)
		}
	}
}

// warnOfThinEvidence names the products that the answer drops though the data never lacks them, and the rare ones
// that it relies on.
func (a *advice) warnOfThinEvidence(table *choice.Table, shares []float64) {
	best := a.result.Answers[0]
	untested, seldom := make([]bool, len(shares)), make([]bool, len(shares))
	fromSeldom := 0.0
	for j, lacking := range shelf.Lacking(table) {
		untested[j] = lacking == 0 && !best.Offered[j]
		seldom[j] = 1-lacking < rare && best.Offered[j] && j != a.pooled()
		if seldom[j] {
			fromSeldom += shares[j] * a.problem.Revenues[j] / best.Revenue
		}
	}
	if slices.Contains(untested, true) {
		a.Tell("warning: no shelf in the data lacks %s, so where those buyers would go is assumed by the model, not measured",
			a.names(untested))
	}
	const matters = 0.1
	if fromSeldom > matters {
		a.Tell("warning: %.0f%% of the answer's %s comes from what under %.0f%% of shoppers were offered (%s), "+
			"and that may sell far less in stores that have not chosen to stock it",
			100*fromSeldom, a.objective, 100*rare, a.names(seldom))
	}
}
