package fitters

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters/internal/estimate"
	"github.com/choicelab/choicelab/fitters/internal/modeltest"
)

// These tests read the folder that CHOICELAB_DATA names. Their figures were computed apart from this project,
// or published with Biogeme, mlogit and xlogit.

// readRows returns a file's rows, each by the names of its columns.
func readRows(t *testing.T, path string, separator rune) (rows []map[string]string) {
	t.Helper()
	folder := os.Getenv("CHOICELAB_DATA")
	if folder == "" {
		t.Skip("CHOICELAB_DATA is not set")
	}
	text, err := os.ReadFile(filepath.Join(folder, path))
	source := io.Reader(bytes.NewReader(text))
	if err == nil && strings.HasSuffix(path, ".gz") {
		source, err = gzip.NewReader(source)
	}
	if err != nil {
		t.Fatal(err)
	}
	reader := csv.NewReader(source)
	reader.Comma = separator
	lines, err := reader.ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		row := map[string]string{}
		for k, name := range lines[0] {
			row[name] = line[k]
		}
		rows = append(rows, row)
	}
	return rows
}

func number(t *testing.T, text string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(text, 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func observe(t *testing.T, products []string, features []choice.Feature, occasions []choice.Occasion) *choice.Observations {
	t.Helper()
	o, err := choice.NewObservations(products, features)
	for _, c := range occasions {
		err = errors.Join(err, o.Add(c))
	}
	if err != nil {
		t.Fatal(err)
	}
	return o
}

// wideChoices takes a row for each choice. column is the format of a column's name, given a feature and a product.
func wideChoices(t *testing.T, rows []map[string]string, chosen, column, productList, featureList string) *choice.Observations {
	t.Helper()
	products, features := strings.Fields(productList), strings.Fields(featureList)
	var occasions []choice.Occasion
	for _, row := range rows {
		c := choice.Occasion{Shopper: row["id"],
			Chosen: []choice.Count{{Product: slices.Index(products, row[chosen]), Transactions: 1}}}
		for _, product := range products {
			on := row[product+"_AV"] != "0"
			c.Offered = append(c.Offered, on)
			for _, feature := range features {
				c.Values = append(c.Values, float64(estimate.Bit(on))*number(t, row[fmt.Sprintf(column, feature, product)]))
			}
		}
		occasions = append(occasions, c)
	}
	return observe(t, products, modeltest.Plain(features...), occasions)
}

func yogurt(t *testing.T) *choice.Observations {
	return wideChoices(t, readRows(t, "choices/yogurt.csv", ','), "choice", "%s.%s", "yoplait dannon hiland weight", "price feat")
}

func cracker(t *testing.T) *choice.Observations {
	return wideChoices(t, readRows(t, "choices/cracker.csv", ','), "choice",
		"%s.%s", "sunshine kleebler nabisco private", "price feat disp")
}

func heating(t *testing.T) *choice.Observations {
	return wideChoices(t, readRows(t, "choices/heating.csv", ','), "depvar", "%s.%s", "gc gr ec er hp", "ic oc")
}

func electricity(t *testing.T) *choice.Observations {
	return wideChoices(t, readRows(t, "choices/electricity.csv", ','), "choice", "%s%s", "1 2 3 4", "pf cl loc wk tod seas")
}

func swissmetro(t *testing.T) *choice.Observations {
	rows := slices.DeleteFunc(readRows(t, "choices/swissmetro.dat", '\t'), func(row map[string]string) bool {
		return row["PURPOSE"] != "1" && row["PURPOSE"] != "3" || row["CHOICE"] == "0"
	})
	for _, row := range rows {
		row["id"], row["CHOICE"] = row["ID"], map[string]string{"1": "TRAIN", "2": "SM", "3": "CAR"}[row["CHOICE"]]
		if row["GA"] == "1" { // a season ticket
			row["TRAIN_CO"], row["SM_CO"] = "0", "0"
		}
	}
	return wideChoices(t, rows, "CHOICE", "%[2]s_%[1]s", "TRAIN SM CAR", "TT CO")
}

// juice has eleven rows for each store-week. With a market, that is twice the sales of the store's busiest week.
func juice(t *testing.T, market bool) *choice.Observations {
	const items = 11
	rows := readRows(t, "juice/juice.csv.gz", ',')
	slices.SortStableFunc(rows, func(a, b map[string]string) int {
		return cmp.Or(cmp.Compare(a["store"], b["store"]), cmp.Compare(a["week"], b["week"]))
	})
	var occasions []choice.Occasion
	var products []string
	busiest := map[string]float64{}
	for week := range slices.Chunk(rows, items) {
		c := choice.Occasion{Store: week[0]["store"], Week: int(number(t, week[0]["week"])),
			Offered: slices.Repeat([]bool{true}, items)}
		products = products[:0]
		for j, row := range week {
			products = append(products, row["item"])
			c.Chosen = append(c.Chosen, choice.Count{Product: j, Transactions: number(t, row["units"])})
			c.Values = append(c.Values, math.Log(number(t, row["price"])), number(t, row["deal"]), number(t, row["feat"]))
		}
		occasions, busiest[c.Store] = append(occasions, c), max(busiest[c.Store], c.Transactions())
	}
	if market {
		products = append(products, choice.NoPurchase)
		for i := range occasions {
			c := &occasions[i]
			c.Chosen = append(c.Chosen, choice.Count{Product: items, Transactions: 2*busiest[c.Store] - c.Transactions()})
			c.Offered, c.Values = append(c.Offered, true), append(c.Values, 0, 0, 0)
		}
	}
	return observe(t, products, modeltest.Plain("log(price)", "deal", "feat"), occasions)
}

func checkNear(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= share) && (!math.IsNaN(got) || !math.IsNaN(want)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestLogitMatchesTheReferences(t *testing.T) {
	none := math.NaN()
	for name, c := range map[string]struct {
		data      func(*testing.T) *choice.Observations
		constants string
		loss      float64
		rows      map[string][3]float64 // the coefficient and its two standard errors
	}{
		"yogurt": {yogurt, "on", 1.10152897, map[string][3]float64{
			"price": {-0.3665845, 0.02436607, 0.05395401},
			"feat":  {0.4914335, 0.120063, 0.192919},
		}},
		"cracker": {cracker, "on", 1.01692384, map[string][3]float64{
			"price": {-0.03124732, 0.00208851, 0.007965488},
			"feat":  {0.4961264, 0.09543032, 0.1103074},
			"disp":  {0.09191686, 0.06209303, 0.09770247},
		}},
		"heating": {heating, "on", 1.12025414, map[string][3]float64{
			"ic": {-0.001533153, 0.0006208563, none},
			"oc": {-0.006996368, 0.001554082, none},
		}},
		"electricity": {electricity, "off", 1.15103276, map[string][3]float64{
			"pf":   {-0.6252278, 0.02322232, 0.03344364},
			"cl":   {-0.1082991, 0.008244215, 0.01399731},
			"loc":  {1.442243, 0.05055712, 0.07875942},
			"wk":   {0.995504, 0.04478008, 0.06378217},
			"tod":  {-5.462759, 0.1837125, 0.2777694},
			"seas": {-5.840031, 0.1866779, 0.2723385},
		}},
		"swissmetro": {swissmetro, "on", 0.78771454, map[string][3]float64{
			"TT": {-0.0127786, 0.0005688335, 0.002377271},
			"CO": {-0.01083791, 0.0005183019, 0.001611691},
		}},
		"juice": {func(t *testing.T) *choice.Observations { return juice(t, false) }, "on", 1.76416727, map[string][3]float64{
			"log(price)": {-3.338076, 0.001842997, 0.05918621},
			"deal":       {0.05830229, 0.0008723699, 0.01166762},
			"feat":       {0.9202929, 0.0007739473, 0.01498063},
		}},
		"juice-market": {func(t *testing.T) *choice.Observations { return juice(t, true) },
			"on", 0.79852201, map[string][3]float64{
				"log(price)": {-2.910247, 0.001427993, 0.06729238},
				"deal":       {0.07246307, 0.0008074929, 0.01548382},
				"feat":       {0.9455342, 0.0007023985, 0.01531034},
			}},
	} {
		t.Run(name, func(t *testing.T) {
			data := c.data(t)
			fit := mustFitObservations(t, "mnl", data, fixing("penalty", "0", "constants", c.constants))
			if loss := data.Loss(fit); math.Abs(loss-c.loss) > 1e-8 || fit.Note() != "" {
				t.Errorf("loss %v, want %v; note %q", loss, c.loss, fit.Note())
			}
			for feature, want := range c.rows {
				got := parameter(t, fit, "beta:"+feature, "")
				for k, value := range []float64{got.Value, got.StdErr, got.ClusteredSE} {
					checkNear(t, fmt.Sprintf("figure %d of %s", k+1, feature), value, want[k], 1e-5)
				}
			}
		})
	}
}

func TestNestedLogitMatchesBiogeme(t *testing.T) {
	data := swissmetro(t)
	fit := mustFitObservations(t, "nested-logit", data, fixing("penalty", "0", "nests", "TRAIN,CAR"))
	checkNear(t, "the log-likelihood", -data.Loss(fit)*data.Transactions(), -5236.900, 1e-7)
	for name, want := range map[string]float64{"dissimilarity1": 0.48689, "beta:TT": -0.008987, "beta:CO": -0.008567} {
		checkNear(t, name, parameter(t, fit, name, "").Value, want, 3e-4)
	}
}

func TestMixedLogitMatchesMlogit(t *testing.T) {
	data := electricity(t)
	fit := mustFitObservations(t, "mixed-logit", data, fixing("penalty", "0", "constants", "off", "draws", "600"))
	loss, _ := fit.TrainLoss()
	checkNear(t, "the log-likelihood", -loss*data.Transactions(), -3888.465, 2e-7)
	for name, want := range map[string]float64{"pf": -0.997, "cl": -0.220, "loc": 2.290, "wk": 1.694, "tod": -9.675, "seas": -9.696} {
		if got := parameter(t, fit, "beta:"+name, "").Value; math.Abs(got-want) > 6e-4 {
			t.Errorf("%s is %v, want %v", name, got, want)
		}
	}
}
