package main

import (
	"database/sql"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/fitters"
)

// teaWeek is one store-week of the teas a, b and c, each with the same number of shoppers.
type teaWeek struct{ prices, ads [3]float64 } // a price of zero means that the tea was not offered

var (
	teas     = []string{"a", "b", "c"}
	teaCosts = [3]float64{1, 2.5, 0.5}
)

// shares are those of a logit in which no-purchase has utility zero.
func (w teaWeek) shares(alpha [3]float64, price, ad float64) (p [3]float64) {
	for j := range teas {
		if w.prices[j] > 0 {
			p[j] = math.Exp(alpha[j] + price*w.prices[j] + ad*w.ads[j])
		}
	}
	floats.Scale(1/(1+floats.Sum(p[:])), p[:])
	return p
}

// runOnTea fits sales drawn from such a logit. Each tea is missing from a store-week with the given chance.
func (l lab) runOnTea(missing float64, flags ...string) (weeks []teaWeek) {
	random := rand.New(rand.NewPCG(9, 10))
	sales := "store,week,item,units,price,cost,ad,visitors\n"
	for i := range 120 {
		var w teaWeek
		for j := range teas {
			if j == 0 || random.Float64() >= missing {
				w.prices[j], w.ads[j] = 1+float64(random.IntN(29))/4, float64(random.IntN(4)/3)
			}
		}
		weeks = append(weeks, w)
		for j, p := range w.shares([3]float64{1, 2, 0.5}, -0.8, 0.5) {
			if p > 0 {
				units := distuv.Poisson{Lambda: 1000 * p, Src: random}.Rand()
				sales += fmt.Sprintf("%d,%d,%s,%v,%v,%v,%v,1000\n",
					i%12, 1+i/12, teas[j], units, w.prices[j], teaCosts[j], w.ads[j])
			}
		}
	}
	l.write("tea.csv", sales)
	l.run(append([]string{
		"run", "--input", "tea.csv", "--product", "item", "--count", "units", "--weeks", "all", "--offer", "listed",
		"--market", "visitors", "--seeds", "1",
	}, flags...)...)
	return weeks
}

// parameter returns one of mnl's.
func (l lab) parameter(name, product string) float64 {
	l.Helper()
	const query = "SELECT value FROM parameters WHERE model = 'mnl' AND name = '%s' AND ifnull(product, '') = '%s'"
	return l.number(l.value(fmt.Sprintf(query, name, product)))
}

// In a logit, ∂P_i/∂x_j = β P_i (δ_ij − P_j).
func TestMNLsElasticitiesHaveTheirClosedForm(t *testing.T) {
	l := newLab(t)
	weeks := l.runOnTea(0.2, "--features", "price,ad", "--models", "mnl")
	var alpha [3]float64
	for j, tea := range teas {
		alpha[j] = l.parameter("alpha", tea) - l.parameter("alpha", "no-purchase")
	}
	beta := map[string]float64{"price": l.parameter("beta:price", ""), "ad": l.parameter("beta:ad", "")}
	rows := l.rows("query", "SELECT * FROM elasticities WHERE product <> 'no-purchase'")
	if len(rows) != 2*3*3 {
		t.Fatalf("there are %d elasticities, want one for each feature and pair of teas", len(rows))
	}
	for _, r := range rows {
		i, j := slices.Index(teas, r["product"]), slices.Index(teas, r["other"])
		var change, sales float64
		for _, w := range weeks {
			p, x := w.shares(alpha, beta["price"], beta["ad"]), map[string]float64{"price": w.prices[j], "ad": w.ads[j]}
			if sales, change = sales+p[i], change-beta[r["feature"]]*x[r["feature"]]*p[i]*p[j]; i == j {
				change += beta[r["feature"]] * x[r["feature"]] * p[i]
			}
		}
		l.near(fmt.Sprint(r), r["value"], fmt.Sprint(change/sales), 1e-5)
	}
}

func TestEveryModelsElasticitiesAreTheSlopesOfItsPredictions(t *testing.T) {
	l := newLab(t)
	l.runOnTea(0.2, "--features", "price,ad", "--models", "all", "--set", "penalty=1")
	for _, model := range fitters.Models() {
		if !model.Features {
			continue
		}
		rows := l.rows("query", "SELECT * FROM elasticities WHERE other = 'b' AND model = '"+model.Name+"'")
		elasticities := index(rows, "feature", "product")
		if len(elasticities) != 2*4 {
			t.Fatalf("%s has the elasticities %v, want one for each feature and product", model.Name, elasticities)
		}
		for _, feature := range []string{"price", "ad"} {
			for _, r := range l.rows("predict", "--model", model.Name, "--change", feature+":b=+0.001%") {
				slope := (l.number(r["probability"])/l.number(r["before"]) - 1) / 1e-5
				logged := elasticities[[2]string{feature, r["product"]}]["value"]
				l.near(model.Name+" "+feature+" "+r["product"], logged, fmt.Sprint(slope), 1e-3)
			}
		}
	}
}

// With a linear price and one kind of shelf, every best markup is 1/|β| plus the best margin itself.
func TestMNLsBestPricesHaveAConstantMarkup(t *testing.T) {
	l := newLab(t)
	l.runOnTea(0, "--models", "mnl", "--features", "price")
	want := -1/l.parameter("beta:price", "") + l.number(l.rows("optimize", "--prices", "--compare")[0]["margin"])
	for _, r := range l.rows("optimize", "--prices") {
		l.near("the markup of "+r["product"], fmt.Sprint(l.number(r["price"])-l.number(r["cost"])), fmt.Sprint(want), 1e-5)
	}
}

func TestOnJuiceNoSmallMoveOfAPriceDoesBetter(t *testing.T) {
	l := newLab(t)
	l.run("run", "--input", realData(t, "juice/juice.csv.gz"), "--product", "item", "--count", "units", "--weeks", "all",
		"--features", "log(price),deal,feat", "--market", "2x", "--models", "mnl,low-rank-halo", "--seeds", "1")
	best := l.rows("optimize", "--prices", "--model", "mnl")
	margin := func(moved string, factor float64) (margin float64) {
		args, markups := []string{"predict", "--model", "mnl"}, map[string]float64{}
		for _, r := range best {
			price := l.number(r["price"])
			if r["product"] == moved {
				price *= factor
			}
			args = append(args, "--change", fmt.Sprintf("price:%s=%v", r["product"], price))
			markups[r["product"]] = price - l.number(r["cost"])
		}
		for _, r := range l.rows(args...) {
			margin += markups[r["product"]] * l.number(r["probability"])
		}
		return margin
	}
	top := margin("", 1)
	for _, r := range best {
		for _, factor := range []float64{0.999, 1.001} {
			if moved := margin(r["product"], factor); moved > top {
				t.Errorf("%v times the price of %s earns %v, and the answer %v", factor, r["product"], moved, top)
			}
		}
	}

	// The halo's best prices lean on cross effects, at prices that no store had together.
	said := l.run("optimize", "--prices", "--model", "low-rank-halo").stderr.String()
	for _, want := range []string{"these prices lose under mnl", "below cost", "as unusual as these"} {
		if !strings.Contains(said, want) {
			t.Errorf("the warnings lack %q:\n%s", want, said)
		}
	}
	if said := l.run("optimize", "--prices", "--model", "mnl").stderr.String(); strings.Contains(said, "warning") {
		t.Errorf("mnl's prices have a warning:\n%s", said)
	}
}

// Shoppers who switch to a vendor's large pack raise its dollars per unit as its units fall, which looks like a price effect.
func TestAChangeOfMixShowsNoPriceEffect(t *testing.T) {
	l := newLab(t)
	random := rand.New(rand.NewPCG(11, 12))
	sales := "store,week,vendor,item,units,dollars\n"
	for i := range 200 {
		for vendor := 1; vendor <= 3; vendor++ {
			large := 1 + random.IntN(10)
			small := 44 - 4*large + random.IntN(3)
			sales += fmt.Sprintf("%d,%d,%d,1,%d,%.2f\n", i%20, 1+i/20, vendor, small, float64(small*vendor)*2.49)
			sales += fmt.Sprintf("%d,%d,%d,2,%d,%.2f\n", i%20, 1+i/20, vendor, large, float64(large*vendor)*8.99)
		}
	}
	l.write("packs.csv", sales)
	l.run("run", "--input", "packs.csv", "--count", "units", "--weeks", "all",
		"--features", "price", "--models", "mnl", "--seeds", "1")
	l.want("SELECT abs(value) < 1e-9, std_error IS NULL FROM parameters WHERE name = 'beta:price'", "1,1")
	l.want("SELECT note LIKE '%price%' FROM results", "1")
}

// trueModel is one of those in SYNTHETIC.json.
type trueModel struct {
	Products      []string
	Alpha         []float64
	U, V          [][]float64
	Beta          map[string]float64
	RegularPrices []float64 `json:"regular_prices"`
}

// runOnGeneratedPrices fits the true model to one category of `generate --prices`.
func (l lab) runOnGeneratedPrices(model string) trueModel {
	l.run("generate", "data", "--prices", "--categories", "1", "--model", model)
	l.run("run", "--input", "data", "--count", "units", "--weeks", "all", "--features", "price,feature,display,discount",
		"--market", "2x", "--models", model, "--seeds", "1")
	var marker struct {
		Models []trueModel `json:"true_models"`
	}
	l.must(json.Unmarshal([]byte(l.read(l.path("data", "SYNTHETIC.json"))), &marker))
	return marker.Models[0]
}

func TestTheTrueCoefficientsAreRecovered(t *testing.T) {
	l := newLab(t)
	for feature, want := range l.runOnGeneratedPrices("mnl").Beta {
		r := l.rows("query", "SELECT * FROM parameters WHERE name = 'beta:"+feature+"'")[0]
		l.near(feature, r["value"], fmt.Sprint(want), min(3*l.number(r["clustered_se"]), math.Abs(want)/5))
	}
}

// trueShelf is what the true model needs to know of an occasion, but for the prices.
type trueShelf struct {
	offered    []bool
	promotions []float64 // what they add to each utility
	shoppers   float64
}

func (m trueModel) margin(s trueShelf, prices, costs []float64) float64 {
	var pull [2]float64
	for j, v := range m.V {
		if s.offered[j] {
			floats.Add(pull[:], v)
		}
	}
	var earned, total float64
	for j, on := range s.offered {
		if !on {
			continue
		}
		utility := m.Alpha[j] + floats.Dot(m.U[j], pull[:]) + s.promotions[j]
		if m.RegularPrices[j] > 0 { // the pooled vendors and no-purchase have no price in the model
			utility += m.Beta["price"] * prices[j]
		}
		earned, total = earned+(prices[j]-costs[j])*math.Exp(utility), total+math.Exp(utility)
	}
	return s.shoppers * earned / total
}

// trueShelves reads the occasions back, and returns them with each product's lowest and highest price.
func (l lab) trueShelves(m trueModel) (shelves []trueShelf, low, high []float64) {
	n := len(m.Products)
	low, high = slices.Repeat([]float64{math.Inf(1)}, n), make([]float64, n)
	db, err := sql.Open("duckdb", "?threads=1&autoinstall_known_extensions=false")
	l.must(err)
	defer db.Close()
	rows, err := db.QueryContext(l.Context(), `SELECT dense_rank() OVER (ORDER BY occasion) - 1, product, transactions, price,
		feature * ? + display * ? + discount * ? FROM read_parquet(?) ORDER BY occasion`,
		m.Beta["feature"], m.Beta["display"], m.Beta["discount"], l.path("out", l.value("SELECT observations FROM datasets")))
	l.must(err)
	defer rows.Close()
	for rows.Next() {
		var i int
		var product string
		var transactions, price, promotions float64
		l.must(rows.Scan(&i, &product, &transactions, &price, &promotions))
		if i == len(shelves) {
			shelves = append(shelves, trueShelf{offered: make([]bool, n), promotions: make([]float64, n)})
		}
		s, j := &shelves[i], slices.Index(m.Products, product)
		s.offered[j], s.promotions[j], s.shoppers = true, promotions, s.shoppers+transactions
		low[j], high[j] = min(low[j], price), max(high[j], price)
	}
	l.must(rows.Err())
	return shelves, low, high
}

func TestAdviceEarnsNearlyAllOfTheTrueBestGain(t *testing.T) {
	l := newLab(t)
	m := l.runOnGeneratedPrices("low-rank-halo")
	n := len(m.Products)
	shelves, low, high := l.trueShelves(m)
	check := func(what string, today, advised, best float64) {
		t.Logf("the %s earn %.2f%% of the best gain, which is %.2f%%", what, 100*(advised-today)/(best-today), 100*(best/today-1))
		if !(advised-today >= 0.95*(best-today)) || best < 1.01*today {
			t.Errorf("under the true model the %s earn %v, the best %v and today's %v", what, advised, best, today)
		}
	}

	costs, costList := make([]float64, n), "product,cost\n"
	for j, price := range m.RegularPrices {
		if price > 0 {
			costs[j] = price * []float64{0.5, 0.7, 0.95}[j%3]
			costList += fmt.Sprintf("%s,%v\n", m.Products[j], costs[j])
		}
	}
	l.write("costs.csv", costList)
	current, advised := make([]float64, n), make([]float64, n)
	for _, r := range l.rows("optimize", "--prices", "--costs", "costs.csv") {
		j := slices.Index(m.Products, r["product"])
		current[j], advised[j] = l.number(r["current_price"]), l.number(r["price"])
	}
	margin := func(prices []float64) (sum float64) {
		for _, s := range shelves {
			sum += m.margin(s, prices, costs)
		}
		return sum
	}
	check("prices", margin(current), margin(advised), patternSearch(margin, current, low, high))

	// Assortments are compared at the mean prices and promotions. Today the shelf is full.
	full := trueShelf{slices.Repeat([]bool{true}, n), make([]float64, n), 1}
	for j := range full.promotions {
		var shoppers float64
		for _, s := range shelves {
			if s.offered[j] {
				full.promotions[j], shoppers = full.promotions[j]+s.shoppers*s.promotions[j], shoppers+s.shoppers
			}
		}
		full.promotions[j] /= shoppers
	}
	shelf, best := trueShelf{slices.Clone(full.offered), full.promotions, 1}, 0.0
	for mask := range 1 << (n - 2) {
		for j := range n - 2 { // the first product is the pooled vendors, and the last no-purchase
			shelf.offered[1+j] = mask>>j&1 == 1
		}
		best = max(best, m.margin(shelf, current, costs))
	}
	revenueList := "product,revenue\n"
	for j, price := range current {
		revenueList += fmt.Sprintf("%s,%v\n", m.Products[j], price)
	}
	l.write("revenues.csv", revenueList)
	answer := l.rows("optimize", "--revenues", "revenues.csv", "--costs", "costs.csv")[0]
	chosen := strings.Split(answer["assortment"]+",no-purchase", ",")
	for j, product := range m.Products {
		shelf.offered[j] = slices.Contains(chosen, product)
	}
	check("products", m.margin(full, current, costs), m.margin(shelf, current, costs), best)
}

// patternSearch returns the highest value that it finds within the bounds, by ever smaller steps along each axis.
func patternSearch(f func([]float64) float64, start, low, high []float64) float64 {
	x, best := slices.Clone(start), f(start)
	for step := 1.0; step > 0.01; step /= 2 {
		for j := range x {
			for _, way := range []float64{step, -step} {
				for next := slices.Clone(x); ; x[j], best = next[j], f(next) {
					if next[j] = min(max(x[j]+way, low[j]), high[j]); f(next) <= best {
						break
					}
				}
			}
		}
	}
	return best
}

// juiceStandIn has the columns of the manual's orange juice.
func juiceStandIn(random *rand.Rand) string {
	sales := "store,week,item,units,price,cost,deal,feat\n"
	for i := range 12 * 6 * 4 {
		price := 2 + float64(random.IntN(20))/10
		units := (300 + 100*random.Float64()) / (price * price)
		sales += fmt.Sprintf("%d,%d,%d,%.0f,%v,1,%d,%d\n", i/24, 1+i/4%6, 1+i%4, units, price, random.IntN(2), random.IntN(2))
	}
	return sales
}
