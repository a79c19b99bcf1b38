package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// simulatedSales has 40 stores and 4 weeks, in which each of six vendors is on the shelf with a chance of 3 in 4.
// newStore returns what gives a vendor's units on one of that store's shelves.
func simulatedSales(categories int, newStore func(*rand.Rand) func(vendor int, shelf []int) int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("category,store,week,vendor,units\n")
	for category := range categories {
		for store := range 40 {
			units := newStore(random)
			for week := range 4 {
				shelf := slices.DeleteFunc([]int{0, 1, 2, 3, 4, 5}, func(int) bool { return random.IntN(4) == 0 })
				for _, vendor := range shelf {
					fmt.Fprintf(&text, "c%d,%d,%d,v%d,%d\n", category, store, week+1, vendor, units(vendor, shelf))
				}
			}
		}
	}
	return text.String()
}

func noisyOrders(random *rand.Rand) func(int, []int) int {
	return func(int, []int) int { return []int{1, 3, 12, 48, 240}[random.IntN(5)] }
}

const aheadOfMNL = `SELECT count(DISTINCT category) FROM standings WHERE relative_loss_pct < -2 * relative_se_pct`

func TestOnlyATrueHaloIsFound(t *testing.T) {
	l := newLab(t)
	run := func(sales string, more ...string) (ahead float64, said string) {
		l.write("sales.csv", sales)
		p := l.run(append([]string{"run", "--input", "sales.csv", "--weeks", "4", "--count", "units",
			"--models", "mnl,halo-mnl,low-rank-halo", "--reference", "mnl"}, more...)...)
		return l.number(l.value(aheadOfMNL)), p.stderr.String()
	}
	if ahead, said := run(simulatedSales(10, noisyOrders)); ahead > 1 || strings.Contains(said, "both sides") {
		t.Errorf("a model is ahead of mnl in %v of 10 categories of noise\n%s", ahead, said)
	}
	l.want("SELECT DISTINCT split, stores, occasions <= 160 FROM datasets", "store,40,1")
	ahead, said := run(simulatedSales(10, noisyOrders), "--split", "random")
	if ahead < 5 || !strings.Contains(said, "both sides") {
		t.Errorf("a random split of the same noise should mislead, and warn; it does in %v of 10 categories\n%s", ahead, said)
	}

	ownTastes := func(random *rand.Rand) func(int, []int) int {
		tastes := random.Perm(6)
		return func(vendor int, _ []int) int { return 1<<tastes[vendor] + random.IntN(3) }
	}
	if ahead, _ := run(simulatedSales(10, ownTastes)); ahead > 1 {
		t.Errorf("a model is ahead of mnl in %v of 10 categories whose stores differ only in taste", ahead)
	}

	halo := func(random *rand.Rand) func(int, []int) int {
		return func(vendor int, shelf []int) int {
			if vendor == 0 && slices.Contains(shelf, 1) {
				return 60 + random.IntN(40)
			}
			return 15 + random.IntN(10)
		}
	}
	run(simulatedSales(3, halo))
	for _, r := range l.rows("query", "verdict") {
		if r["pick"] == "mnl" || !strings.HasPrefix(r["tied"], r["pick"]) || !strings.Contains(r["tied"], r["best"]) ||
			l.number(r["gain_pct"]) < 2*l.number(r["gain_se_pct"]) {
			t.Errorf("on a true halo, the verdict is %v", r)
		}
	}
	l.want(aheadOfMNL, "3")
}

func TestDatasetsThatTellLittleDecideNothing(t *testing.T) {
	l := newLab(t)
	sales := simulatedSales(1, noisyOrders)
	for i := range 160 {
		sales += fmt.Sprintf("lone,%d,%d,v0,5\nfixed,%[1]d,%[2]d,v0,%d\nfixed,%[1]d,%[2]d,v1,%[4]d\n",
			i%40, 1+i/40, 900+i%7, 100+i%3)
	}
	l.write("sales.csv", sales)
	args := []string{"run", "--input", "sales.csv", "--weeks", "4", "--count", "units", "--models", "mnl,exponomial,low-rank-halo"}
	said := l.run(args...).stderr.String()
	if !strings.Contains(said, "1 of 3 datasets has almost nothing") || !strings.Contains(said, "too few distinct") {
		t.Errorf("the run said\n%s", said)
	}
	var problems []string
	for _, r := range l.rows("query", "problems") {
		problems = append(problems, r["category"]+" "+r["status"])
	}
	if want := []string{"lone left out", "fixed undecided"}; !slices.Equal(problems, want) {
		t.Errorf("the problems are %v, want %v", problems, want)
	}
	l.want("SELECT sum(wins), count(relative_loss_pct) FROM standings WHERE category = 'lone'", "0,0")
	l.want("SELECT pick, tied, gain_pct FROM verdicts WHERE category = 'fixed'", `mnl,"mnl,exponomial,low-rank-halo",0`)
	if summary := l.run("query", "summary"); !strings.Contains(summary.stderr.String(), "leaves out 1 dataset") {
		t.Errorf("the summary said\n%s", &summary.stderr)
	}

	l.run(append(args, "--categories", "lone")...) // with no others, it counts
	l.want("SELECT min(counted), max(wins), max(wins_clearly) FROM standings", "1,1,0")
}

func TestTheDefaultSplitSuitsTheInput(t *testing.T) {
	l := newLab(t)
	sales := "category,store,week,who,vendor,units\n"
	for i := range 400 {
		sales += fmt.Sprintf("few,%d,%d,%d,%d,2\nmany,%d,%[2]d,%[3]d,%[4]d,2\n", i%9, 1+i%4, i%23, i%3, i%10)
	}
	l.write("sales.csv", sales)
	args := []string{"run", "--input", "sales.csv", "--weeks", "4", "--models", "mnl", "--seeds", "1"}
	for flags, want := range map[string]string{
		"--count rows":                       "random\nrandom",
		"--count units":                      "store-week\nstore",
		"--count units --column shopper=who": "shopper\nshopper",
	} {
		l.run(append(args, strings.Fields(flags)...)...)
		l.want("SELECT split FROM datasets ORDER BY category", want)
		before := l.digits("sales")
		l.write("again.yaml", l.run("export").stdout.String())
		l.run("run", "again.yaml", "--force")
		l.sameDigits(l.digits("sales"), before)
	}
	l.refused(l.command(append(args, "--split", "shopper")...), "--column shopper=")
}

// Every window's test part must be the longest one's, and its training part its own weeks.
func TestACurveScoresEveryWindowOnTheSameTransactions(t *testing.T) {
	l := newLab(t)
	for split, firstWeeks := range map[string]string{"store": "1427\n1427\n1427",
		"random": "1427\n1427\n1427", "temporal": "1431\n1429\n1427"} {
		args := l.small("--models", "mnl", "--seeds", "1", "--split", split, "--categories", "beer")
		l.run(append(args, "--weeks", "2", "--curve")...)
		l.want("SELECT start_week FROM datasets ORDER BY weeks", firstWeeks)
		l.want("SELECT count(*), count(DISTINCT product || ' ' || observed) FROM shares", "21,7")
		curve := l.rows("query", "curve")
		l.run(args...)
		if len(curve) != 3 || curve[2]["test_loss"] != l.value("SELECT test_loss FROM results WHERE weeks = 8") ||
			curve[0]["test_loss"] == curve[1]["test_loss"] || !(l.number(curve[0]["se"]) > 0) {
			t.Errorf("%s: the curve is %v", split, curve)
		}
	}
}

func TestAGivenTestPartChangesNoFit(t *testing.T) {
	l := newLab(t)
	random := rand.New(rand.NewPCG(1, 1))
	_, training := bookings(random, 300)
	var fits []string
	for _, favourite := range []int{1, 3} { // enough to put either first, were the test part ranked too
		test := strings.Repeat(fmt.Sprintf(`,{"offered_products": [0, 1, 2, 3], "product": %d}`, favourite), 500)
		l.write("h.json", hotelFile(training, "["+test[1:]+"]"))
		l.run("run", "--input", "h.json", "--models", "halo-mnl,low-rank-halo,mixed-mnl", "--seeds", "1")
		fits = append(fits, l.csv("query", "SELECT model, name, product, other, value FROM parameters ORDER BY 1, 2, 3, 4"))
	}
	l.sameDigits(fits[0], fits[1])
}

func TestHeldOutStoresOfIowa(t *testing.T) {
	l := newLab(t)
	l.run("run", "--input", realData(t, "iowa/sales-2022.csv.gz"), "--weeks", "43", "--categories", "STRAIGHT BOURBON WHISKIES",
		"--split", "store", "--models", "mnl,low-rank-halo")
	if v := l.rows("query", "verdict")[0]; v["pick"] != "low-rank-halo" || math.Abs(l.number(v["gain_pct"])-1.36) > 0.4 {
		t.Errorf("the verdict is %v, want low-rank-halo's gain of about 1.36%%", v)
	}
}
