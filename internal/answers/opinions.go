package answers

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/shelf"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// opinion is what one model makes of the selected fit's best assortment.
type opinion struct {
	model   string
	tied    bool    // the verdict cannot tell it from the best model
	revenue float64 // that it expects of that assortment
	gainPct float64 // over today's
	own     shelf.Result
}

// consult asks every model under --compare, and otherwise those that are tied for best under a limit on changes,
// where a search is short. Under such a limit it also says whether those agree.
func (a *advice) consult(ctx context.Context, q AssortmentQuestion) (opinions []opinion, err error) {
	var tied []string
	if q.MaxChanges > 0 {
		if tied, err = a.tiedModels(ctx); err != nil {
			return nil, err
		}
	}
	for _, fit := range a.fits {
		o := opinion{model: fit.Model, tied: slices.Contains(tied, fit.Model), own: a.result}
		if !q.Compare && !o.tied {
			continue
		}
		fitted := a.fit
		if fit.Model != a.Model {
			if fitted, err = a.loadOther(ctx, fit); err != nil {
				return nil, err
			} else if fitted == nil {
				continue
			}
			if o.own, err = shelf.Optimize(ctx, fitted, a.problem); err != nil {
				return nil, err
			}
		}
		o.revenue = shelf.Revenue(fitted, a.problem.Revenues, a.best())
		o.gainPct = gainPct(o.revenue, a.todaysRevenue(fitted))
		opinions = append(opinions, o)
	}
	if q.MaxChanges > 0 {
		a.tellAgreement(slices.DeleteFunc(slices.Clone(opinions), func(o opinion) bool { return !o.tied }))
	}
	return opinions, nil
}

func (a *advice) tellAgreement(tied []opinion) {
	var models, dissenting []string
	low, high := math.Inf(1), math.Inf(-1)
	for _, o := range tied {
		models, low, high = append(models, o.model), min(low, o.gainPct), max(high, o.gainPct)
		if !slices.Equal(o.own.Answers[0].Offered, a.best()) {
			dissenting = append(dissenting, o.model)
		}
	}
	switch {
	case len(models) == 0:
		a.Tell("note: no verdict says which models predict best, so none was asked whether it agrees; --compare asks them all")
		return
	case len(models) == 1 && models[0] == a.Model:
		a.Tell("agreed: %s predicts clearly best, so no other model was asked; --compare asks them all", a.Model)
		return
	}
	who := "the " + spell.Count(len(models), "model") + " that cannot be told apart (" + inWords(models) + ")"
	if len(models) == 1 {
		who = "the model that predicts best (" + models[0] + ")"
	}
	if len(dissenting) == 0 {
		a.Tell("agreed: %s would do the same", who)
	} else {
		a.Tell("not agreed: of %s, %s would do otherwise; --compare shows what", who, inWords(dissenting))
	}
	switch {
	case low < 0:
		a.Tell("warning: under those the gain is %s, so the change may lose", percentRange(low, high))
	case high > 0:
		a.Tell("gain: %s under those", percentRange(low, high))
	}
}

func percentRange(low, high float64) string {
	from, to := fmt.Sprintf("%+.2f%%", low), fmt.Sprintf("%+.2f%%", high)
	if from == to {
		return from
	}
	return from + " to " + to
}

// comparison says what each model expects of the best assortment, and how much more of its own best.
func (a *advice) comparison(opinions []opinion) record.Rows {
	rows := record.Rows{Columns: []string{"model", "assortment", "expected_revenue",
		"best_revenue", "shortfall_pct", "best_assortment", "exact"}}
	if a.problem.From != nil {
		rows.Columns = append(rows.Columns, "gain_pct", "tied")
	}
	for _, o := range opinions {
		best := o.own.Answers[0]
		shortfallPct := 100 * (best.Revenue - o.revenue) / math.Abs(best.Revenue)
		cells := []record.Cell{
			record.Text(o.model), record.Text(a.ids(a.best())), record.Real(o.revenue), record.Real(best.Revenue),
			record.Real(shortfallPct), record.Text(a.ids(best.Offered)), record.Bool(o.own.Exact),
		}
		if a.problem.From != nil {
			cells = append(cells, record.Real(o.gainPct), record.Bool(o.tied))
		}
		rows.Add(cells...)
	}
	return rows
}
