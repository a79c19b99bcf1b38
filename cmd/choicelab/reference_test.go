package main

import (
	"math"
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
	for _, r := range l.rows("query", "SELECT model, avg(test_loss) AS loss FROM results WHERE category <> 'instance_4' GROUP BY model") {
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
