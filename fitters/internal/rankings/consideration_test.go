package rankings

import (
	"math"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

func TestConsiderationGradient(t *testing.T) {
	for _, features := range [][]choice.Feature{nil, modeltest.Features()} {
		data := estimate.Observed(modeltest.HaloOccasions(t, 5, 90, 6, 0, features))
		fit := modeltest.MustRun(t, Consideration(), data, modeltest.Fixing("penalty", "0"))
		l, size := (&estimate.Task{Data: data, Design: fit.Design}).Layout(), len(fit.Solution.X)-5
		modeltest.CheckGradient(t, newNoticeLoss(l, 0, 0.7).objective, modeltest.Normals(modeltest.Seeded(2), size, 0.3))

		f := newNoticeLoss(l, 0, 0)
		f.ranking = fit.Predictor.(consideration).ranking[:4]
		got, want := f.objective(fit.Solution.X[:size], make([]float64, size))/l.Transactions, data.Observations.Loss(fit)
		if math.Abs(got-want) > 1e-12 {
			t.Errorf("objective %v, but the predictions' loss is %v", got, want)
		}
	}
}

// Half the shoppers notice b, which they all prefer, and four in five notice a.
func TestConsiderationFindsTheRanking(t *testing.T) {
	const none = choice.NoPurchase
	shelf, a, ab := []string{none, "a", "b"}, []string{"a"}, []string{"a", "b"}
	table := modeltest.TableOf(t, shelf, modeltest.Sale(a, "a", 80), modeltest.Sale(a, none, 20),
		modeltest.Sale(ab, "b", 50), modeltest.Sale(ab, "a", 40), modeltest.Sale(ab, none, 10))
	got := map[string]float64{}
	for _, row := range modeltest.MustFit(t, Consideration(), table, modeltest.Fixing("penalty", "0")).Parameters() {
		got[row.Name+" "+row.Product] = row.Value
	}
	for name, want := range map[string]float64{"place b": 1, "place a": 2, "lambda b": 0.5, "lambda a": 0.8} {
		if math.Abs(got[name]-want) > 1e-5 {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
	modeltest.CheckSkips(t, Consideration(), modeltest.TableOf(t, ab, modeltest.Sale(ab, "a", 3)))
	modeltest.CheckSkips(t, Consideration(), modeltest.TableOf(t, shelf,
		modeltest.Sale(ab, "a", 96), modeltest.Sale(ab, none, 4)))
}
