package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/choicelab/choicelab/fitters"
)

type booking struct {
	offered string
	chosen  int
}

// bookings draws choices among products 1 to 4 and no-purchase, which is 0.
func bookings(random *rand.Rand, n int) (drawn []booking, json string) {
	var texts []string
	for range n {
		ids, urn := []string{}, []int{0, 0}
		for product, mask := 1, 1+random.IntN(15); product <= 4; product++ {
			if mask>>(product-1)&1 == 1 {
				ids, urn = append(ids, fmt.Sprint(product)), append(urn, product, urn[len(urn)-1])
			}
		}
		b := booking{strings.Join(ids, ","), urn[random.IntN(len(urn))]}
		drawn = append(drawn, b)
		texts = append(texts, fmt.Sprintf(`{"offered_products": [0,%s], "product": %d}`, b.offered, b.chosen))
	}
	return drawn, "[" + strings.Join(texts, ",") + "]"
}

// hotelFile lays two JSON lists of bookings out as the paper's hotels are.
func hotelFile(train, test string) string {
	return `{"transactions": {"in_sample_transactions": ` + train + `, "out_of_sample_transactions": ` + test + `}}`
}

func TestPredictGivesTheLoggedLosses(t *testing.T) {
	l := newLab(t)
	random := rand.New(rand.NewPCG(3, 4))
	train, trainText := bookings(random, 900)
	test, testText := bookings(random, 300)
	l.write("inn.json", hotelFile(trainText, testText))
	offers := ""
	for _, b := range append(train, test...) {
		offers += b.offered + "\n"
	}
	l.write("offers.csv", offers)
	l.run("run", "--input", "inn.json", "--models", "all", "--seeds", "1", "--reference", "mnl")

	results := l.rows("query", "SELECT * FROM results WHERE status <> 'skipped' ORDER BY model <> 'mnl'")
	if len(results) != len(fitters.Models())-1 {
		t.Fatalf("%d results, want one for each model but mixed-logit, which needs features", len(results))
	}
	var base []float64
	for _, result := range results {
		p := map[[2]string]float64{}
		for _, r := range l.rows("predict", "--model", result["model"], "--offers", "offers.csv") {
			key := [2]string{sortedList(r["assortment"]), strings.Replace(r["product"], "no-purchase", "0", 1)}
			p[key] = l.number(r["probability"])
		}
		losses := func(part []booking) (each []float64, mean float64) {
			for _, b := range part {
				each = append(each, -math.Log(p[[2]string{b.offered, fmt.Sprint(b.chosen)}]))
				mean += each[len(each)-1] / float64(len(part))
			}
			return each, mean
		}
		_, trainLoss := losses(train)
		each, testLoss := losses(test)
		l.near(result["model"]+" training loss", result["train_loss"], fmt.Sprint(trainLoss), 1e-12)
		l.near(result["model"]+" test loss", result["test_loss"], fmt.Sprint(testLoss), 1e-12)

		if base == nil {
			base = each
		}
		differences := make([]float64, len(each))
		floats.SubTo(differences, each, base)
		mean, deviation := stat.MeanStdDev(differences, nil)
		l.near(result["model"]+" difference", result["difference"], fmt.Sprint(mean), 1e-12)
		l.near(result["model"]+" standard error", result["difference_se"], fmt.Sprint(deviation/math.Sqrt(300)), 1e-12)
	}
}

func sortedList(list string) string {
	return strings.Join(slices.Sorted(strings.SplitSeq(list, ",")), ",")
}

// Shoppers who follow an MNL, a few in each store and week, make a halo appear where there is none.
func TestThePlaceboAccountsForAGainOnMNLShoppers(t *testing.T) {
	l := newLab(t)
	random := rand.New(rand.NewPCG(5, 6))
	var sales strings.Builder
	sales.WriteString("store,week,vendor\n")
	for store := range 1000 {
		var shelf []int
		var weights []float64
		for vendor := 1; vendor <= 14; vendor++ {
			if vendor == 1 || random.Float64() < 0.7 {
				shelf, weights = append(shelf, vendor), append(weights, 1/float64(vendor))
			}
		}
		shoppers := distuv.NewCategorical(weights, random)
		visits := distuv.Poisson{Lambda: 3.5 * math.Exp(0.8*random.NormFloat64()), Src: random}
		for week := 1; week <= 40; week++ {
			for range int(visits.Rand()) {
				fmt.Fprintf(&sales, "%d,%d,%d\n", store, week, shelf[int(shoppers.Rand())])
			}
		}
	}
	l.write("synthetic.csv", sales.String())
	l.run("run", "--input", "synthetic.csv", "--weeks", "all", "--top", "9", "--models", "low-rank-halo", "--placebo")

	rows := l.rows("query", "placebo")
	if len(rows) != 1 {
		t.Fatalf("placebo gives %v, want one row", rows)
	}
	gain, placebo := l.number(rows[0]["gain"]), l.number(rows[0]["placebo_gain"])
	if gain < 0.1 || math.Abs(placebo-gain) > gain/3 {
		t.Errorf("the gain is %.3f%% and the placebo's %.3f%%, want a gain, and the placebo within a third of it", gain, placebo)
	}
	l.want("SELECT count(*), (SELECT count(*) FROM datasets) FROM results", "6,1")
}
