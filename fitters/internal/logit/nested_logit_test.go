package logit

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// textbookNested is the model as McFadden wrote it: the utilities, and then each nest's dissimilarity.
type textbookNested struct {
	nests [][]int
	x     []float64
}

func (n textbookNested) Predict(offered []bool, p []float64) {
	clear(p)
	total := 0.0
	for k, members := range n.nests {
		lambda, inclusive := n.x[len(p)+k], 0.0
		for _, j := range members {
			if offered[j] {
				p[j] = math.Exp(n.x[j] / lambda)
				inclusive += p[j]
			}
		}
		for _, j := range members {
			if offered[j] {
				p[j] *= math.Pow(inclusive, lambda-1)
				total += p[j]
			}
		}
	}
	for j := range p {
		p[j] /= total
	}
}

func fitTwoNests(t *testing.T, first, second float64) (textbookNested, *choice.Table, modeltest.Fit) {
	truth := textbookNested{[][]int{{1, 2}, {3, 4, 5}, {0}}, []float64{0, 0.5, 0.2, -0.3, 0.1, 0.4, first, second, 1}}
	random := modeltest.Seeded(1)
	table := modeltest.DrawTable(t, random, truth, modeltest.RandomAssortments(random, 200, 6), 500)
	return truth, table, modeltest.MustFit(t, NestedLogit(), table, modeltest.Fixing("nests", "p1,p2;p3,p4,p5", "penalty", "0"))
}

func TestNestedLogitEstimatesAndStandardErrors(t *testing.T) {
	truth, table, fit := fitTwoNests(t, 0.4, 0.7)
	rows := fit.Parameters()
	if reference := rows[0]; reference.Value != 0 || !math.IsNaN(reference.StdErr) || fit.Solution.Note != "" {
		t.Errorf("reference %+v, note %q", reference, fit.Solution.Note)
	}
	free := rows[1:8]
	var estimate []float64
	for _, row := range free {
		estimate = append(estimate, row.Value)
	}
	var hessian mat.SymDense
	fd.Hessian(&hessian, func(x []float64) float64 {
		return table.Transactions() * choice.Loss(textbookNested{truth.nests, slices.Concat([]float64{0}, x, []float64{1})},
			table)
	}, estimate, &fd.Settings{Formula: fd.Central, Step: 1e-4})
	var covariance mat.Dense
	if err := covariance.Inverse(&hessian); err != nil {
		t.Fatal(err)
	}
	for i, row := range free {
		want := math.Sqrt(covariance.At(i, i))
		if !(math.Abs(row.StdErr/want-1) < 1e-4) || math.Abs(row.Value-truth.x[1+i]) > 4*want {
			t.Errorf("%+v, want about %v with standard error %v", row, truth.x[1+i], want)
		}
	}
}

func TestNestedLogitAtItsBounds(t *testing.T) {
	_, _, fit := fitTwoNests(t, 0.6, 1.5)
	rows := fit.Parameters()
	if inside, bounded := rows[6], rows[7]; !(inside.StdErr > 0) || bounded.Value != 1 || !math.IsNaN(bounded.StdErr) {
		t.Errorf("got %+v and %+v", inside, bounded)
	}
	if want := "at a bound, so without a standard error: dissimilarity2"; fit.Solution.Note != want {
		t.Errorf("note %q, want %q", fit.Solution.Note, want)
	}

	// As many buy whatever is offered, which only λ = 0 would explain.
	a, ab := []string{"a"}, []string{"a", "b"}
	fit = modeltest.MustFit(t, NestedLogit(), modeltest.TableOf(t, []string{choice.NoPurchase, "a", "b"},
		modeltest.Sale(a, "a", 500), modeltest.Sale(a, choice.NoPurchase, 500), modeltest.Sale(ab, "a", 200),
		modeltest.Sale(ab, "b", 300), modeltest.Sale(ab, choice.NoPurchase, 500),
	), modeltest.Fixing("penalty", "0"))
	if bounded := fit.Parameters()[3]; bounded.Value != leastDissimilarity || !math.IsNaN(bounded.StdErr) {
		t.Errorf("got %+v, want the lower bound", bounded)
	}
}

func TestOneAssortmentCannotIdentifyADissimilarity(t *testing.T) {
	ab := []string{"a", "b"}
	table := modeltest.TableOf(t, []string{choice.NoPurchase, "a", "b"}, modeltest.Sale(ab, "a", 200),
		modeltest.Sale(ab, "b", 300), modeltest.Sale(ab, choice.NoPurchase, 50))
	for _, penalty := range []string{"0", "1"} {
		fit := modeltest.MustFit(t, NestedLogit(), table, modeltest.Fixing("penalty", penalty))
		if row := fit.Parameters()[3]; !math.IsNaN(row.StdErr) || !strings.Contains(fit.Solution.Note, row.Name) {
			t.Errorf("penalty %s: %+v, note %q", penalty, row, fit.Solution.Note)
		}
	}
}

func TestNestsSetting(t *testing.T) {
	for value, want := range map[string]string{
		"a,b;c":               "a,b;c",
		`a, "b"; c;`:          "a,b;c",
		`"a;b","c,d";"e""",f`: `"a;b","c,d";"e""",f`,
		"":                    "",
		"a,b;a":               "",
		"a,,b":                "",
		`a,"b`:                "",
	} {
		if got, err := NestedLogit().ParseSetting("nests", value); got != want || (err != nil) != (want == "") {
			t.Errorf("%q parses as %q, %v; want %q", value, got, err, want)
		}
	}

	n, err := newNesting(modeltest.ProductIDs(5), estimate.Config{"nests": "p3,p1,gone;missing"})
	if want := [][]int{{3, 1}, {0}, {2, 4}}; err != nil || !slices.EqualFunc(n.members, want, slices.Equal) ||
		!slices.Equal(n.absent, []string{"gone", "missing"}) {
		t.Errorf("got %+v, %v; want the nests %v", n, err, want)
	}

	ab := []string{"a", "b"}
	modeltest.CheckSkips(t, NestedLogit(), modeltest.TableOf(t, ab, modeltest.Sale(ab, "a", 9), modeltest.Sale(ab, "b", 5)))
}
