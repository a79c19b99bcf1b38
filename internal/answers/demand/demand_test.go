package demand

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/choicelab/choicelab/choice"
)

var products = []string{choice.NoPurchase, "a", "b", "c", pooled}

// logit is an MNL written out by hand, with one coefficient for each feature.
type logit struct{ alpha, beta []float64 }

func (l logit) Predict(offered []bool, p []float64) {
	l.PredictWith(offered, make([]float64, len(p)*len(l.beta)), p)
}

func (l logit) PredictWith(offered []bool, values, p []float64) {
	total := 0.0
	for j, u := range l.alpha {
		for k, beta := range l.beta {
			u += beta * values[j*len(l.beta)+k]
		}
		if p[j] = 0; offered[j] {
			p[j] = math.Exp(u)
		}
		total += p[j]
	}
	for j := range p {
		p[j] /= total
	}
}

// shop draws occasions with prices from 1 to 9 and a deal now and then. Each product is missing with a given chance.
func shop(t *testing.T, occasions int, log bool, missing float64) *choice.Observations {
	t.Helper()
	price := choice.Feature{Name: "price", Column: "price"}
	if log {
		price = choice.Feature{Name: "log(price)", Column: "price", Log: true}
	}
	o, err := choice.NewObservations(products, []choice.Feature{price, {Name: "deal", Column: "deal"}})
	random := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < occasions && err == nil; i++ {
		c := choice.Occasion{Offered: []bool{true, false, false, false, true}, Values: make([]float64, 10)}
		c.Chosen = []choice.Count{{Product: 0, Transactions: float64(1 + random.IntN(50))}}
		for j := 1; j <= 3; j++ {
			if c.Offered[j] = random.Float64() >= missing; c.Offered[j] {
				c.Values[2*j], c.Values[2*j+1] = float64(1+random.IntN(9)), float64(random.IntN(4)/3)
			}
			if c.Offered[j] && log {
				c.Values[2*j] = math.Log(c.Values[2*j])
			}
		}
		err = o.Add(c)
	}
	if err != nil {
		t.Fatal(err)
	}
	return o
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// In a logit, ∂P_i/∂x_j = β P_i (δ_ij − P_j).
func TestElasticitiesHaveTheLogitsClosedForm(t *testing.T) {
	model := logit{[]float64{0, 1, 2, 0.5, -1}, []float64{-0.7, 0.4}}
	for _, log := range []bool{false, true} {
		o := shop(t, 200, log, 0.3)
		all, err := New(model, o).Elasticities(t.Context(), 100)
		if err != nil || len(all) != 2*5*3 {
			t.Fatalf("got %d elasticities and error %v", len(all), err)
		}
		for _, e := range all {
			k, p := slices.Index([]string{"price", "deal"}, e.Column), make([]float64, 5)
			var change, sales float64
			for i := range o.Len() {
				c := o.Occasion(i)
				model.PredictWith(c.Offered, c.Values, p)
				x, own := c.Values[2*e.Other+k], 0.0
				if log && k == 0 {
					x = 1
				}
				if e.Product == e.Other {
					own = 1
				}
				change += c.Transactions() * model.beta[k] * x * p[e.Product] * (own - p[e.Other])
				sales += c.Transactions() * p[e.Product]
			}
			near(t, e.Column+" of "+products[e.Other]+" on "+products[e.Product], e.Value, change/sales, 1e-6)
		}
	}
}

func TestChangesAreInTheColumnsOwnUnits(t *testing.T) {
	features := []choice.Feature{
		{Name: "log(price)", Column: "price", Log: true}, {Name: "price", Column: "price"},
		{Name: "colour=red", Column: "colour"}, {Name: "colour=tan", Column: "colour"},
		{Name: "age", Column: "age", Shopper: true},
	}
	values := []float64{0, 0, 0, 0, 30, math.Log(4), 4, 1, 0, 30, math.Log(9), 9, 0, 0, 30}
	r := OneShelf(nil, products[:3], features, []bool{true, true, false}, values)
	for _, c := range []struct {
		change Change
		want   []float64 // of a; nil if refused
	}{
		{Change{"price", 1, Set, 2, ""}, []float64{math.Log(2), 2, 1, 0, 30}},
		{Change{"price", Every, Multiply, 0.5, ""}, []float64{math.Log(2), 2, 1, 0, 30}},
		{Change{"colour", 1, SetLevel, 0, "tan"}, []float64{math.Log(4), 4, 0, 1, 30}},
		{Change{"age", Every, Set, 40, ""}, []float64{math.Log(4), 4, 1, 0, 40}},
		{Change{"age", 1, Set, 40, ""}, nil}, {Change{"price", 1, Set, 0, ""}, nil}, {Change{"price", 0, Set, 1, ""}, nil},
		{Change{"colour", 1, Multiply, 2, ""}, nil}, {Change{"size", 1, Set, 1, ""}, nil},
	} {
		edits, err := r.edits(c.change)
		if (err != nil) != (c.want == nil) {
			t.Errorf("%+v gave the error %v", c.change, err)
		}
		if c.want == nil {
			continue
		}
		got := make([]float64, len(values))
		r.occasions[0].edited(edits, got)
		rest := []float64{0, 0, 0, 0, c.want[4]} // no-purchase and the product that is not offered
		for at, want := range slices.Concat(rest, c.want, rest) {
			near(t, c.change.Column+" changed: "+features[at%5].Name, got[at], want, 1e-15)
		}
	}
}

func TestCurvesFollowTheWholeReplay(t *testing.T) {
	r := New(logit{[]float64{0, 1, 2, 0.5, -1}, []float64{-1.5, 0.4}}, shop(t, 3000, true, 0.3))
	points, err := r.Curves(t.Context(), 20)
	if err != nil || len(points) != 3*curvePrices || points[0].Price != 1 || points[curvePrices-1].Price != 9 {
		t.Fatalf("got %v and error %v", points, err)
	}
	for _, point := range points {
		want, _ := r.Shares(t.Context(), Change{Column: "price", Product: point.Product, Number: point.Price})
		near(t, "the curve over the whole replay", point.Share/want[point.Product], 1, 0.15)
	}
}

func pricing(r *Replay, costs ...float64) Pricing {
	p := Pricing{Prices: make([]Range, len(costs)), Costs: costs}
	for j := range costs {
		if seen, has := r.PricesSeen(j); has {
			p.Prices[j] = seen
		}
	}
	return p
}

// Under a logit with a linear price, every product's best markup is 1/|β| plus the best margin itself.
func TestBestPricesHaveTheLogitsConstantMarkup(t *testing.T) {
	r := New(logit{[]float64{0, 3, 4, 2, -1}, []float64{-0.8, 0}}, shop(t, 100, false, 0))
	p := pricing(r, 0, 1, 2.5, 0.2, 0)
	best, start, settled, err := r.BestPrices(t.Context(), p)
	if err != nil || !settled || best.Margin <= start.Margin {
		t.Fatalf("got %+v from %+v, settled %v, and error %v", best, start, settled, err)
	}
	for j := 1; j <= 3; j++ {
		near(t, "the markup of "+products[j], best.Prices[j]-p.Costs[j], 1/0.8+best.Margin, 1e-5)
	}
}

func TestBestPricesBeatAGridAndKeepToTheirRanges(t *testing.T) {
	r := New(logit{[]float64{0, 2, 3, 1, -1}, []float64{-2.5, 0.5}}, shop(t, 40, true, 0.2))
	p := pricing(r, 0, 1, 8, 0.5, 1)
	p.Prices[3] = FixedPrice(2) // it may not move
	p.Prices[4] = FixedPrice(3) // the pooled products earn too
	best, _, _, _ := r.BestPrices(t.Context(), p)
	margin := func(a, b float64) float64 {
		s, _ := r.Shares(t.Context(), Change{"price", 1, Set, a, ""}, Change{"price", 2, Set, b, ""},
			Change{"price", 3, Set, 2, ""})
		return (a-1)*s[1] + (b-8)*s[2] + 1.5*s[3] + 2*s[4]
	}
	near(t, "the margin", best.Margin, margin(best.Prices[1], best.Prices[2]), 1e-12)
	if best.Prices[2] != 9 || best.Prices[3] != 2 {
		t.Errorf("the prices are %v, want b's at its bound and c's unmoved", best.Prices)
	}
	for a := 1.0; a <= 9; a += 0.125 {
		for b := 1.0; b <= 9; b += 0.5 {
			if margin(a, b) > best.Margin+1e-12 {
				t.Fatalf("%v and %v earn more than %v", a, b, best.Prices)
			}
		}
	}
}
