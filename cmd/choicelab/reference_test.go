package main

import (
	"math"
	"slices"
	"testing"
)

// The reference losses in testdata/reference were computed independently of this program.

func index(rows []row, first, second string) map[[2]string]row {
	indexed := map[[2]string]row{}
	for _, r := range rows {
		indexed[[2]string{r[first], r[second]}] = r
	}
	return indexed
}

func (l lab) near(what, got, want string, tolerance float64) {
	l.Helper()
	if !(math.Abs(l.number(got)-l.number(want)) <= tolerance) {
		l.Errorf("%s is %s, want %s ± %g", what, got, want, tolerance)
	}
}

func TestHotelMatchesReference(t *testing.T) {
	l := newLab(t)
	l.run("run", "--input", realData(t, "hotel/hotel.zip"), "--models", "paper", "--set", "penalty=0", "--seeds", "1")
	ours := index(l.rows("query", "SELECT * FROM results"), "category", "model")
	for _, want := range l.parse(l.read("testdata/reference/hotel.csv")) {
		what, got := want["category"]+" "+want["model"], ours[[2]string{want["category"], want["model"]}]
		switch want["model"] {
		case "mnl", "exponomial":
			l.near(what+" training loss", got["train_loss"], want["train_loss"], 1e-5)
			l.near(what+" test loss", got["test_loss"], want["test_loss"], 1e-4)
		case "markov-chain": // a good local optimum, so lower is fine
			if l.number(got["train_loss"]) > l.number(want["train_loss"])+2e-4 {
				t.Errorf("%s trains to %s, want at most 2e-4 above %s", what, got["train_loss"], want["train_loss"])
			}
		default:
			l.near(what+" training loss", got["train_loss"], want["train_loss"], 1e-4)
		}
	}
	l.want(`SELECT count(*) FROM results own JOIN results mnl USING (category) WHERE mnl.model = 'mnl'
		AND own.model IN ('mixed-mnl', 'low-rank-halo') AND own.train_loss <= mnl.train_loss`, "10")
	if rows := l.rows("query", "published"); len(rows) != 35 || rows[0]["published_loss"] != "0.832" {
		t.Errorf("published gives %v, want 35 rows from 0.832", rows)
	}
}

func TestTunedModelsPredictTheHotels(t *testing.T) {
	l := newLab(t)
	l.run("run", "--input", realData(t, "hotel/hotel.zip"), "--models", "all")
	l.want("SELECT count(*), sum(status IN ('ok', 'skipped')) FROM results", "270,270")
	limits := map[string]float64{"low-rank-halo": 0.7625, "markov-chain": 0.7620, "halo-mnl": 0.7635, "ensemble": 0.7610}
	for _, r := range l.rows("query", "SELECT model, avg(test_loss) AS loss FROM results WHERE category <> 'instance_4' "+
		"AND model <> 'mixed-logit' GROUP BY model") {
		limit, has := limits[r["model"]]
		if !has {
			limit = 0.7823 + 0.001 // mnl's at penalty 0
		}
		if l.number(r["loss"]) > limit {
			t.Errorf("%s has a mean test loss of %s, want at most %v", r["model"], r["loss"], limit)
		}
	}
}

func TestIowaMatchesReference(t *testing.T) {
	l := newLab(t)
	sales := realData(t, "iowa/sales-2022.csv.gz")
	l.run("run", "--input", sales, "--weeks", "4,43", "--split", "none", "--set", "penalty=0", "--models", "mnl", "--seeds", "1")
	ours := index(l.rows("query", "SELECT * FROM datasets JOIN results USING (category, weeks)"), "category", "weeks")
	reference := l.parse(l.read("testdata/reference/iowa.csv"))
	if len(ours) != len(reference) {
		t.Fatalf("%d datasets, want %d", len(ours), len(reference))
	}
	for key, want := range index(reference, "category", "weeks") {
		for ourColumn, column := range map[string]string{"products": "products", "assortments": "assortments",
			"transactions": "transactions", "floor_loss": "floor_loss", "train_loss": "mnl_loss"} {
			l.near(key[0]+" "+key[1]+" "+column, ours[key][ourColumn], want[column], 1e-5)
		}
	}
	l.want("SELECT rows_read, rows_dropped, rows_outside FROM sources", "2049727,429,0")

	l.run("run", "--input", sales, "--weeks", "4", "--models", "all", "--seeds", "1")
	l.want("SELECT count(DISTINCT model), sum(status = 'failed') FROM results", "18,0")
}

// referenceFlags returns the input and the flags of a data set in testdata/reference/logit.csv.
func referenceFlags(t *testing.T, data string) []string {
	juice := []string{"juice/juice.csv.gz", "--features", "log(price),deal,feat",
		"--product", "item", "--count", "units", "--weeks", "all"}
	flags := map[string][]string{
		"yogurt":  {"choices/yogurt.csv", "--features", "price,feat", "--column", "shopper=id"},
		"cracker": {"choices/cracker.csv", "--features", "price,feat,disp", "--column", "shopper=id"},
		"heating": {"choices/heating.csv", "--features", "ic,oc", "--column", "choice=depvar"},
		"electricity": {"choices/electricity.csv", "--features", "pf,cl,loc,wk,tod,seas",
			"--column", "shopper=id", "--set", "constants=off"},
		"swissmetro": {"choices/swissmetro.dat", "--features", "TT,CO", "--column", "shopper=ID",
			"--alternatives", "1=TRAIN,2=SM,3=CAR",
			"--sql", `SELECT * REPLACE (if(GA = 1, 0, TRAIN_CO) AS TRAIN_CO, if(GA = 1, 0, SM_CO) AS SM_CO)
				FROM swissmetro WHERE PURPOSE IN (1, 3) AND CHOICE <> 0`},
		"juice":        juice,
		"juice-market": append(slices.Clone(juice), "--market", "2x"),
	}[data]
	return append([]string{"run", "--seeds", "1", "--input", realData(t, flags[0])}, flags[1:]...)
}

func (l lab) fitWhole(data string, more ...string) {
	l.Helper()
	l.run(slices.Concat(referenceFlags(l.T, data), []string{"--split", "none", "--set", "penalty=0"}, more)...)
}

func TestLogitMatchesReference(t *testing.T) {
	l, fitted := newLab(t), ""
	for _, want := range l.parse(l.read("testdata/reference/logit.csv")) {
		if want["data"] != fitted {
			l, fitted = l.in(want["data"]), want["data"]
			l.fitWhole(fitted, "--models", "mnl")
			l.near(fitted+"'s loss", l.value("SELECT train_loss FROM results"), want["train_loss"], 1e-6)
		}
		query := "SELECT value AS beta, std_error, clustered_se FROM parameters WHERE name = 'beta:" + want["feature"] + "'"
		for column, value := range l.rows("query", query)[0] {
			if value != "" || want[column] != "" {
				l.near(fitted+": "+column+" of "+want["feature"], value, want[column], 0.002*math.Abs(l.number(want[column])))
			}
		}
	}
}

// Biogeme publishes the first figure, and mlogit and xlogit the second.
func TestPublishedLikelihoodsAreReached(t *testing.T) {
	const likelihood = "SELECT round(-train_loss * transactions, 3), status FROM results JOIN datasets USING (category)"
	l := newLab(t)
	l.fitWhole("swissmetro", "--models", "nested-logit", "--set", "nests=TRAIN,CAR")
	l.want(likelihood, "-5236.9,ok")
	l = l.in("electricity")
	l.fitWhole("electricity", "--models", "mixed-logit", "--set", "draws=600")
	l.want(likelihood, "-3888.465,ok")
}

func TestPricesPredictJuiceInOtherStores(t *testing.T) {
	l := newLab(t)
	flags := append(referenceFlags(t, "juice"), "--split", "store", "--models", "mnl,low-rank-halo,halo-mnl,nested-logit")
	l.run(slices.Concat(flags, []string{"--name", "priced"})...)
	priced := l.rows("query", "SELECT model, status, test_loss FROM results")
	at := slices.Index(flags, "--features")
	l.run(append(slices.Delete(flags, at, at+2), "--name", "blind")...)
	blind := l.number(l.value("SELECT test_loss FROM results WHERE model = 'mnl' AND experiment = 'blind'"))
	gains := map[string]float64{}
	for _, r := range priced {
		if gains[r["model"]] = 100 * (1 - l.number(r["test_loss"])/blind); r["status"] != "ok" {
			t.Errorf("%s is %s", r["model"], r["status"])
		}
	}
	mnl := gains["mnl"]
	if mnl < 15 || gains["low-rank-halo"] < mnl+1.8 || min(gains["halo-mnl"], gains["nested-logit"]) < mnl-0.1 {
		t.Errorf("the gains over mnl without features are %v", gains)
	}
}
