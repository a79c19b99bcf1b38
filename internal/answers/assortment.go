package answers

import (
	"context"
	"math"
	"slices"

	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/record"
)

// AssortmentQuestion asks for the best assortment. Its lists of products are spelled as on the command line.
type AssortmentQuestion struct {
	Revenues, Costs  string // paths; empty for the data's own
	Include, Exclude string
	MaxSize          int    // 0 for no limit
	MaxChanges       int    // 0 for no limit
	From             string // today's assortment; empty for the commonest
	// Compare asks for every model's opinion of the best assortment, in place of the ranking.
	Compare bool
}

// advice is a question about assortments, with the selected fit's answer.
type advice struct {
	*Selection
	problem   shelf.Problem
	objective string
	today     []bool // nil if it is not known
	// todaysShare is the share of transactions that met today's assortment, if that is the commonest.
	todaysShare float64
	result      shelf.Result
}

func (a *advice) best() []bool { return a.result.Answers[0].Offered }

// BestAssortments returns the assortments of highest expected revenue, or margin where there are costs.
func (s *Selection) BestAssortments(ctx context.Context, q AssortmentQuestion) (rows record.Rows, err error) {
	realOutside, err := s.checkOutside(ctx)
	if err != nil {
		return rows, err
	}
	a := &advice{Selection: s}
	if err := a.setProblem(q); err != nil {
		return rows, err
	}
	table, tableErr := s.countTable(ctx)
	switch {
	case q.From != "":
		if a.today, err = s.markFlag("from", q.From); err != nil {
			return rows, err
		}
		a.today[s.outside()] = true
	case tableErr == nil:
		a.today, a.todaysShare = shelf.Commonest(table)
	case q.MaxChanges > 0:
		return rows, tableErr
	}
	if pooled := s.pooled(); pooled >= 0 && a.today != nil {
		a.today[pooled] = true
	}
	if q.MaxChanges > 0 {
		a.problem.From, a.problem.MaxChanges = a.today, q.MaxChanges
	}
	if a.result, err = shelf.Optimize(ctx, s.fit, a.problem); err != nil {
		return rows, err
	}

	a.tellMethodAndGain(q)
	a.tellSalesDropped()
	if !realOutside {
		s.Tell("warning: this answer assumes that nobody leaves without buying. Without --market, no-purchase is only the "+
			"pooled small products, so the model moves a dropped product's buyers to whatever remains; %s", marketAdvice)
	}
	if tableErr != nil {
		s.Tell("warning: cannot tell how far the answer is from the data: %v", tableErr)
	} else {
		shares := make([]float64, len(a.best()))
		s.fit.Predict(a.best(), shares)
		a.warnOfExtrapolation(table, shares)
		a.warnOfThinEvidence(table, shares)
	}
	opinions, err := a.consult(ctx, q)
	if err != nil {
		return rows, err
	}
	if q.Compare {
		return a.comparison(opinions), nil
	}
	return a.ranking(), nil
}

// setProblem settles which products may be offered, and what each earns.
func (a *advice) setProblem(q AssortmentQuestion) error {
	stay, err := a.markFlag("include", q.Include)
	if err != nil {
		return err
	}
	leave, err := a.markFlag("exclude", q.Exclude)
	if err != nil {
		return err
	}
	rules, needed := make([]shelf.Rule, len(stay)), make([]bool, len(stay))
	outside, pooled := a.outside(), a.pooled()
	for j, product := range a.dataset.Products {
		needed[j] = !leave[j]
		switch {
		case leave[j] && (stay[j] || j == outside):
			return usagef("--exclude: %s must be offered", product.ID)
		case leave[j]:
			rules[j] = shelf.Go
		case j == pooled:
			rules[j] = shelf.Always
		case stay[j]:
			rules[j] = shelf.Stay
		}
	}

	earnings, err := a.revenues(q.Revenues, needed)
	if err != nil {
		return err
	}
	var costs []float64
	if q.Revenues == "" || q.Costs != "" { // a file of revenues may hold margins already
		if costs, err = a.costs(q.Costs, needed); err != nil {
			return err
		}
	}
	for j, cost := range costs {
		earnings[j] -= cost
	}
	if pooled >= 0 && math.IsNaN(earnings[pooled]) {
		a.tellUncounted()
		earnings[pooled] = 0
	}
	a.problem, a.objective = shelf.Problem{Revenues: earnings, Rules: rules, MaxSize: q.MaxSize}, objective(costs)
	return nil
}

// todaysRevenue is NaN if today's assortment, or what one of its products earns, is not known.
func (a *advice) todaysRevenue(fit *fitters.Fitted) float64 {
	if a.today == nil {
		return math.NaN()
	}
	return shelf.Revenue(fit, a.problem.Revenues, a.today)
}

func (a *advice) ranking() record.Rows {
	rows := record.Rows{Columns: []string{"rank", "assortment", "expected_revenue", "exact"}}
	if a.problem.From != nil {
		rows.Columns = append(rows.Columns, "drop", "add", "gain_pct")
	}
	rows.Columns = append(rows.Columns, "label")
	today := a.todaysRevenue(a.fit)
	for i, answer := range a.result.Answers {
		cells := []record.Cell{
			record.Integer(int64(i + 1)), record.Text(a.ids(answer.Offered)),
			record.Real(answer.Revenue), record.Bool(a.result.Exact),
		}
		if a.problem.From != nil {
			dropped, added := without(a.today, answer.Offered), without(answer.Offered, a.today)
			cells = append(cells, record.Text(a.ids(dropped)), record.Text(a.ids(added)),
				record.Real(gainPct(answer.Revenue, today)))
		}
		rows.Add(append(cells, record.Text(a.names(answer.Offered)))...)
	}
	return a.withoutUnusedLabels(rows)
}

// changes says in words how the best assortment differs from today's.
func (a *advice) changes() string {
	dropped, added := without(a.today, a.best()), without(a.best(), a.today)
	switch drops, adds := slices.Contains(dropped, true), slices.Contains(added, true); {
	case drops && adds:
		return "drop " + a.names(dropped) + " and add " + a.names(added)
	case drops:
		return "drop " + a.names(dropped)
	case adds:
		return "add " + a.names(added)
	}
	return "change nothing"
}
