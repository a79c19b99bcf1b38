package stages

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/generate"
	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/find"
	"github.com/choicelab/choicelab/internal/parquetfile"
	"github.com/choicelab/choicelab/internal/record"
)

func TestAssortMatchesOneIndependentQuery(t *testing.T) {
	// Two years and two outlets, with enough rows for several row groups.
	dir := generateTree(t, generate.Config{Seed: 1, Categories: 2, Stores: 200, Weeks: 54, Rows: 500_000})
	files, err := filepath.Glob(filepath.Join(dir, "*/*/beer/beer_[gd]r*"))
	must(t, err)
	w := ingestAll(t, input.Options{}, dir)
	query, err := os.ReadFile("testdata/assortments.sql")
	must(t, err)
	db, err := sql.Open("duckdb", "")
	must(t, err)
	defer db.Close()
	for _, job := range []AssortJob{
		{Window: calendar.Range{First: 1427, Last: 1480}, Top: 19, Count: "rows", Offer: "week"},
		{Window: calendar.Range{First: 1477, Last: 1479}, Top: 70, Count: "units", Offer: "week"},
		{Window: calendar.Range{First: 1430, Last: 1440}, Top: 12, Count: "units", Offer: "store"},
	} {
		var want string
		must(t, db.QueryRowContext(t.Context(), string(query), sql.Named("files", files), sql.Named("first", job.Window.First),
			sql.Named("last", job.Window.Last), sql.Named("top", job.Top),
			sql.Named("count", job.Count), sql.Named("offer", job.Offer)).Scan(&want))
		job.Category = "beer"
		w.assort(job).expect(strings.Split(want, "\n")...)
	}
}

// Dates before 1979 have week numbers below zero, which are packed into a cell's key like any other.
func TestWeeksMayBeNegative(t *testing.T) {
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"f.csv": `store,date,vendor,units
1,1979-08-13,a,1
1,1979-08-13,b,2
2,1979-08-13,a,3
2,1979-08-13,b,4
1,1979-08-20,b,5
1,1979-09-03,a,6
`}))
	w.assort(AssortJob{Category: "f", Count: "units", Window: calendar.Range{First: -2, Last: 1}}).
		expect("-1 b=5", "-2 a=4 b=6", "1 a=6")
}

func TestRanksAndPooling(t *testing.T) {
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"f.csv": `store,week,vendor,vendor name,units,dollars
1,1,b,,1,1
1,1,B,,1,1
1,1,10,,1,1
1,1,9,Nine,2,5
2,1,1x,,1,1
2,1,z,,0.5,1
2,2,z,,0.25,2
`}))
	all := w.assort(AssortJob{Category: "f"})
	if got := productIDs(all.Products); !slices.Equal(got, []string{"z", "9", "10", "1x", "B", "b"}) {
		t.Errorf("the ranking is %v", got)
	}
	top := w.assort(AssortJob{Category: "f", Top: 2})
	top.expect("1 9=1 no-purchase=3", "1 no-purchase=1 z=1", "2 no-purchase=0 z=1")
	want := []Product{{choice.NoPurchase, "", 4, 0, 0, true}, {"z", "", 2, 4, 0, false}, {"9", "Nine", 1, 2.5, 0, false}}
	if !slices.Equal(top.Products, want) || top.Assortments != 2 || top.Transactions != 7 {
		t.Errorf("got %+v", top.Assorted)
	}
	second := calendar.Range{First: 2, Last: 2}
	w.assort(AssortJob{Category: "f", Top: 19, Window: second, Count: "units"}).expect("2 no-purchase=0 z=0.25")
	if none := w.assort(AssortJob{Category: "f", Top: 19, Window: calendar.Range{First: 3, Last: 9}, PlaceboSeed: 1}); none.Transactions != 0 {
		t.Errorf("an empty window has %+v", none.Assorted)
	}
}

func TestChoiceFilesArePooledOnlyWhenAsked(t *testing.T) {
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{
		"long.csv": "category,case,alt,choice\nx,1,a,1\nx,1,b,0\nx,1,c,0\nx,2,a,0\nx,2,b,1\n",
		"wide.csv": "category,choice,count,a_av,b_av\nx,a,5,1,1\ny,b,1,1,1\n",
	}))
	w.assort(AssortJob{Category: "x"}).expect("0 a=1 b=0 c=0", "0 a=5 b=1")
	w.assort(AssortJob{Category: "x", Top: 19}).expect("0 a=1 b=0 c=0", "0 a=5 b=1")
	w.assort(AssortJob{Category: "x", Top: 1}).expect("0 a=6 no-purchase=1")
}

func TestGivenSplitAndLabels(t *testing.T) {
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"h.json": `{"transactions": {
		"out_of_sample_transactions": [{"offered_products": [0, 1], "product": 0}],
		"in_sample_transactions": [{"offered_products": [0, 1], "product": 1}, {"offered_products": [0, 2], "product": 0}]},
		"product_labels": {"1": "King Room"}}`}))
	d := w.assort(AssortJob{Category: "h"})
	if !w.reports[0].GivenSplit || d.part(false).Transactions() != 2 || d.part(true).Transactions() != 1 ||
		d.Assortments != 2 || d.Products[1].Label != "King Room" {
		t.Errorf("got %+v and %+v", w.reports[0], d.Assorted)
	}
}

func TestPanelAndStubs(t *testing.T) {
	const header = "IRI_KEY WEEK SY GE VEND ITEM UNITS DOLLARS F D PR\n"
	dir := writeFiles(t, map[string]string{
		"beer_groc_1427_1478": header + "1 1427 0 1 7 1 9 9.00 NONE 0 0\n1 1427 0 1 7 2 9 9.00 A 0 0\n1 1427 88 1 8 1 9 9.00 NONE 0 0\n" +
			"1 1428 0 1 9 1 9 9.00 NONE 0 0\n2 1427 0 1 6 1 9 9.00 NONE 0 0\n",
		"beer_PANEL_DR_1427_1478.DAT": "PANID,WEEK,MINUTE,UNITS,OUTLET,DOLLARS,IRI_KEY,COLUPC\n" +
			"5,1427,9,1,DR,2,3,10000700001\n5,1429,9,1,DR,2,1,10000700001\n",
		"beer_PANEL_GR_1427_1478.dat": "PANID\tWEEK\tUNITS\tOUTLET\tDOLLARS\tIRI_KEY\tCOLUPC\n" +
			"5\t1427\t1.5\tGR\t3\t1\t8810000800001\n6\t1427\t1\tGR\t2\t1\t10000500001\n",
		"prod_beer.csv": "L4,L5,SY,GE,VEND,ITEM\nACME,LITE,0,1,7,1\nACME,DARK,0,1,7,2\nBOLT,LITE,88,1,8,1\n",
	})
	w := ingestAll(t, input.Options{Panel: true}, dir)
	d := w.assort(AssortJob{Category: "beer", Count: "units"})
	d.expect("1427 5=1 7=0 8=1.5") // vendor 5 is missing from the store file, but a purchase shows that it was offered
	if !slices.Equal(d.Unmatched, []int64{2, 0}) || d.Products[0] != (Product{"8", "BOLT", 1.5, 2, 0, false}) {
		t.Errorf("got %+v", d.Assorted)
	}
	w.assort(AssortJob{Category: "beer", Offer: "store"}).expect("1427 5=1 7=0 8=1 9=0")

	must(t, w.ingest(input.Options{Product: "brand"}, dir))
	w.assort(AssortJob{Category: "beer"}).expect("1427 DARK=1 LITE=2")
	if got := w.reports[0].Dropped; got["item not in the product stub"] != 2 {
		t.Errorf("dropped %v", got)
	}
	if err := w.ingest(input.Options{Product: "brand"}, filepath.Join(dir, "beer_groc_1427_1478")); err == nil ||
		!strings.Contains(err.Error(), "prod_beer.xlsx") {
		t.Errorf("brands without a stub gave %v", err)
	}
}

func TestOddCategoriesAreOnlyNames(t *testing.T) {
	names := []string{"../x", "a/b", "a b", "x'; DROP TABLE ranked; --", "%", "é", "$top"}
	text := "category,store,week,vendor\n"
	for i, name := range names {
		text += fmt.Sprintf("%s,1,1,%d\n", name, i)
	}
	w := ingestAll(t, input.Options{}, writeFiles(t, map[string]string{"[*]'s \"file\".csv": text}))
	for i, name := range names {
		w.assort(AssortJob{Category: name}).expect(fmt.Sprintf("1 %d=1", i))
	}
}

func TestThreadsAndRowOrderChangeNoByte(t *testing.T) {
	const name = "beer_groc_1427_1478"
	sorted := filepath.Join(generateTree(t, generate.Config{Seed: 2, Categories: 1, Rows: 400_000}), "Year7/External/beer", name)
	text, err := os.ReadFile(sorted)
	must(t, err)
	lines := slices.Collect(strings.Lines(string(text)))
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(lines)-1, func(i, j int) { lines[i+1], lines[j+1] = lines[j+1], lines[i+1] })

	one, many := newWorkbench(t, 1), newWorkbench(t, 4)
	must(t, one.ingest(input.Options{}, sorted))
	must(t, many.ingest(input.Options{}, writeFiles(t, map[string]string{name: strings.Join(lines, "")})))
	for _, job := range []AssortJob{{Category: "beer", Top: 19}, {Category: "beer", Top: 19, Count: "units", Offer: "store", PlaceboSeed: 3}} {
		if a, b := one.assort(job), many.assort(job); !a.equals(b) || !sameBytes(t, a.job.Observations, b.job.Observations) {
			t.Errorf("%+v differs", job)
		}
	}
}

// Fits are cached under their observations' checksum. Each week here has stores and products of its own, and the table has
// several row groups, which threads write in no set order.
func TestObservationsKeepTheirBytesWhenStoresComeAndGo(t *testing.T) {
	var text strings.Builder
	text.WriteString("store,week,vendor\n")
	for i := range 600_000 {
		week := i / 30_000
		fmt.Fprintf(&text, "%d,%d,%d\n", i/30, week+1, 3*week+i%30)
	}
	dir := writeFiles(t, map[string]string{"f.csv": text.String()})
	var first string
	for _, threads := range []int{1, 4} {
		w := newWorkbench(t, threads)
		must(t, w.ingest(input.Options{}, dir))
		job := w.fill(AssortJob{Category: "f"})
		_, err := w.engine.Assort(t.Context(), job)
		must(t, err)
		if first = cmp.Or(first, job.Observations); !sameBytes(t, first, job.Observations) {
			t.Errorf("the observations differ on %d threads", threads)
		}
	}
}

// haloGain returns by what share the low-rank halo's loss on held-out transactions is below MNL's.
func haloGain(t *testing.T, d dataset) float64 {
	t.Helper()
	split := d.part(false).SplitRandom(0.3, 1)
	loss := func(model string, settings map[string]string) float64 {
		fitted, err := fitters.Fit(t.Context(), model, split.Train, fitters.Options{Seed: 1, Settings: settings})
		must(t, err)
		return choice.Loss(fitted, split.Test)
	}
	return 1 - loss("low-rank-halo", map[string]string{"penalty": "1", "rank": "2"})/
		loss("mnl", map[string]string{"penalty": "0"})
}

// meanOffered returns how many products a transaction had to choose from.
func meanOffered(table *choice.Table) (mean float64) {
	for i := range table.Len() {
		offered, counts := table.Row(i)
		for _, on := range offered {
			if on {
				mean += floats.Sum(counts) / table.Transactions()
			}
		}
	}
	return mean
}

func withPlacebo(t *testing.T, c generate.Config) (original, redrawn dataset) {
	t.Helper()
	w := ingestAll(t, input.Options{}, generateTree(t, c))
	job := AssortJob{Category: "beer", Top: 19, Count: "units"}
	original = w.assort(job)
	job.PlaceboSeed = 1
	redrawn = w.assort(job)
	if job.PlaceboSeed = 2; redrawn.Transactions != original.Transactions || redrawn.equals(w.assort(job)) {
		t.Errorf("the placebo has %v of %v transactions, or ignores its seed", redrawn.Transactions, original.Transactions)
	}
	return original, redrawn
}

// With a few shoppers a week, much of a shelf goes unsold, and the placebo must thin it just as much.
// Drawing from the weekly assortments would thin them a second time.
func TestPlaceboOfMNLShoppersLooksLikeThem(t *testing.T) {
	original, redrawn := withPlacebo(t, generate.Config{Seed: 1,
		Model: "mnl", Categories: 1, Stores: 200, Weeks: 20, Rows: 24_000})
	if want, got := meanOffered(original.part(false)), meanOffered(redrawn.part(false)); want > 9 || math.Abs(got/want-1) > 0.03 {
		t.Errorf("the placebo offers %.2f products, and the data %.2f", got, want)
	}
}

func TestPlaceboRemovesARealHalo(t *testing.T) {
	original, redrawn := withPlacebo(t, generate.Config{Seed: 1, Categories: 1, Stores: 100, Weeks: 10})
	if before, after := haloGain(t, original), haloGain(t, redrawn); before < 0.005 || after > before/10 {
		t.Errorf("the halo gains %.4f on the data, and %.4f on the placebo", before, after)
	}
}

func TestRedrawKeepsTheTotalAndFollowsTheChances(t *testing.T) {
	random, chances := rand.New(rand.NewPCG(1, 1)), []float64{0.5, 0, 0.3, 0.2}
	const draws, total = 20_000, 30*input.One + input.One/2
	sums, all := make([]float64, len(chances)), int64(0)
	for range draws {
		for i, drawn := range redraw(chances, total, random) {
			sums[i], all = sums[i]+float64(drawn)/(draws*total), all+drawn
		}
	}
	if all != draws*total || !slices.EqualFunc(sums, chances, func(a, b float64) bool { return math.Abs(a-b) < 0.003 }) {
		t.Errorf("%d millionths were dealt out as %v", all, sums)
	}
}

func TestGeneratedChoicesFollowTheStatedModel(t *testing.T) {
	dir := generateTree(t, generate.Config{Seed: 1, Categories: 1, Stores: 30, Weeks: 10, Rows: 200_000})
	text, err := os.ReadFile(filepath.Join(dir, input.SyntheticMarker))
	must(t, err)
	var marker struct {
		Models []struct {
			Products []string
			Alpha    []float64
			U, V     [][2]float64
		} `json:"true_models"`
	}
	must(t, json.Unmarshal(text, &marker))
	truth := marker.Models[0]
	d := ingestAll(t, input.Options{}, dir).assort(AssortJob{Category: "beer", Count: "units"})

	// Pearson's statistic, with the long tail as the outside option, has its degrees of freedom as its mean.
	table, statistic, freedom := d.part(false), 0.0, 0.0
	for row := range table.Len() {
		offered, counts := table.Row(row)
		seen, weights, n, sum := map[int]float64{}, map[int]float64{}, 0.0, 0.0
		for j, id := range table.Products() {
			if offered[j] {
				seen[max(0, slices.Index(truth.Products, id))] += counts[j]
				n += counts[j]
			}
		}
		for i := range seen {
			utility := truth.Alpha[i]
			for j := range seen {
				utility += truth.U[i][0]*truth.V[j][0] + truth.U[i][1]*truth.V[j][1]
			}
			weights[i] = math.Exp(utility)
			sum += weights[i]
		}
		for i, count := range seen {
			expected := n * weights[i] / sum
			statistic += (count - expected) * (count - expected) / expected
		}
		freedom += float64(len(seen) - 1)
	}
	if math.Abs(statistic-freedom) > 4*math.Sqrt(2*freedom) {
		t.Errorf("Pearson's statistic is %.0f on %.0f degrees of freedom", statistic, freedom)
	}
}

func TestANewerTableIsRefused(t *testing.T) {
	w := newWorkbench(t, 1)
	for _, format := range []parquetfile.Format{assortmentsFormat, observationsFormat, salesFormat} {
		path := w.newPath()
		table, err := parquetfile.Create(path,
			parquetfile.Format{Name: format.Name, Version: format.Version + 1}, parquetfile.Int32("week"))
		must(t, err)
		must(t, table.Close())
		if _, err = ReadObservations(t.Context(), path, record.Dataset{}); format == salesFormat {
			_, err = w.engine.Assort(t.Context(), AssortJob{Sales: []string{path}})
		}
		if err == nil || !strings.Contains(err.Error(), "newer") {
			t.Errorf("%v gave %v", format, err)
		}
	}
}

func TestCancellingLeavesNoScratchFiles(t *testing.T) {
	files, err := find.Files(t.Context(), []string{generateTree(t, generate.Config{Categories: 1, Rows: 100_000})},
		input.Options{})
	must(t, err)
	w := newWorkbench(t, 2)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	file, read := files[slices.IndexFunc(files, func(f input.File) bool { return f.Kind == input.IRI })], int64(0)
	_, err = w.engine.Ingest(ctx, IngestJob{File: file, Output: w.newPath(), Progress: func(n int64) {
		if read += n; read > file.Size/2 {
			cancel()
		}
	}})
	left, _ := filepath.Glob(filepath.Join(globEscaper.Replace(w.engine.scratch), "*"))
	if !errors.Is(err, context.Canceled) || len(left) > 0 {
		t.Errorf("got %v, and left %v", err, left)
	}
}
