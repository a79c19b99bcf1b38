package stages

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/feature"
	"github.com/choicelab/choicelab/internal/input"
)

// tryFile ingests one file, named f.csv, with the columns that a job needs.
func tryFile(t *testing.T, text string, job AssortJob) (*workbench, AssortJob) {
	t.Helper()
	features, err := feature.Parse(job.Features)
	must(t, err)
	market, err := feature.ParseMarket(job.Market)
	must(t, err)
	opts := input.Options{Features: feature.Columns(features), Market: market.Column, KeepUnsold: job.Offer == "listed"}
	job.Category, job.Count = "f", "units"
	return ingestAll(t, opts, writeFiles(t, map[string]string{"f.csv": text})), job
}

func observeFile(t *testing.T, text string, job AssortJob) dataset {
	t.Helper()
	w, job := tryFile(t, text, job)
	return w.assort(job)
}

// expectOccasions takes a line for each: "store/week/shopper product=transactions … | each product's values".
func (d dataset) expectOccasions(want ...string) {
	d.t.Helper()
	var got []string
	all := d.read(d.job.Observations)
	for i := range all.Len() {
		c := all.Occasion(i)
		line := fmt.Sprintf("%s/%d/%s %s", c.Store, c.Week, c.Shopper, spellCounts(all, c))
		if len(c.Values) > 0 {
			line += fmt.Sprintf(" | %.6g", slices.Collect(slices.Chunk(c.Values, len(all.Features()))))
		}
		got = append(got, line)
	}
	if !slices.Equal(got, want) {
		d.t.Errorf("the occasions are\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// Vendor a's small pack sells 30 units at a mean of 2, and its large one 10 at a mean of 10: its own mean is 4.
func TestAVendorsPriceIsAFixedWeightIndex(t *testing.T) {
	d := observeFile(t, `store,week,vendor,item,units,dollars,promo
1,1,a,small,20,30,1
1,1,a,large,5,50,0
1,1,b,only,2,6,0
1,1,c,tail,1,7,1
1,2,a,small,10,30,0
1,2,a,large,1,10,0
1,2,b,only,3,7.47,1
1,3,a,large,4,40,1
`, AssortJob{Top: 2, Features: []string{"price", "promo"}})
	d.expectOccasions(
		"1/1/ a=25 b=2 no-purchase=1 | [[0 0] [3.25 0.75] [3 0]]", // 4 × (¾ × 1.5/2 + ¼ × 1)
		"1/2/ a=11 b=3 no-purchase=0 | [[0 0] [5.5 0] [2.49 1]]",  // 4 × (¾ × 3/2 + ¼ × 1)
		"1/3/ a=4 no-purchase=0 | [[0 0] [4 1] [0 0]]")            // the large pack alone, at its usual price
}

func TestAFeatureMayBeNamedAsTheSQLNamesItsOwnColumns(t *testing.T) {
	for _, names := range []string{"cell,slot", "x2,x1", "number,first_slot", "bought,sorted", "place,assortment"} {
		d := observeFile(t, "store,week,vendor,units,"+names+"\n1,1,a,5,4,1\n1,1,b,2,3,2\n2,1,a,3,2,3\n2,1,b,1,1,4\n",
			AssortJob{Features: strings.Split(names, ",")})
		d.expectOccasions("1/1/ a=5 b=2 | [[4 1] [3 2]]", "2/1/ a=3 b=1 | [[2 3] [1 4]]")
	}
}

func TestAChangeOfMixIsNoChangeOfPrice(t *testing.T) {
	text := "store,week,vendor,item,units,dollars\n"
	for i := range 60 {
		for item, cents := range []int{249, 1099, 333} {
			if units := (i*7 + item*i*i) % 5; units > 0 {
				text += fmt.Sprintf("%d,%d,a,%d,%d,%.2f\n", i%6, 1+i/6, item+1, units, float64(units*cents)/100)
			}
		}
	}
	d := observeFile(t, text, AssortJob{Top: 19, Features: []string{"log(price)"}})
	all := d.read(d.job.Observations)
	for i := range all.Len() {
		if got, first := all.Occasion(i).Values[1], all.Occasion(0).Values[1]; got != first || got == 0 {
			t.Fatalf("the log of the price is %v on occasion %d, and %v on the first", got, i, first)
		}
	}
}

func TestUnknownPricesAreFilledAndCounted(t *testing.T) {
	d := observeFile(t, `store,week,vendor,units,price
1,1,a,1,9
1,2,a,1,9
1,2,b,1,2
1,3,a,1,8
1,4,a,1,
2,0,a,1,9
2,1,a,1,7
2,1,b,1,5
2,3,b,1,8
`, AssortJob{Offer: "store", Features: []string{"price"}})
	d.expectOccasions(
		"2/0/ a=1 b=0 | [[9] [5]]", // nobody has sold b yet: its mean
		"1/1/ a=1 b=0 | [[9] [5]]", // store 2's, that week
		"2/1/ a=1 b=1 | [[7] [5]]",
		"1/2/ a=1 b=1 | [[9] [2]]",
		"1/3/ a=1 b=0 | [[8] [2]]", // its own last one, though store 2 has a newer
		"2/3/ a=0 b=1 | [[7] [8]]",
		"1/4/ a=1 b=0 | [[8] [2]]")
	if want := []Filled{{"price", 14, 4, 1, 1}}; !slices.Equal(d.Observed.Filled, want) {
		t.Errorf("filled %v, want %v", d.Observed.Filled, want)
	}
}

func TestListedRowsAreOffered(t *testing.T) {
	const text = "store,week,vendor,units,price\n1,1,a,2,3\n1,1,b,0,4\n1,2,a,0,3\n1,2,b,0,4\n1,3,b,1,5\n"
	observeFile(t, text, AssortJob{}).expectOccasions("1/1/ a=2", "1/3/ b=1")
	observeFile(t, text, AssortJob{Offer: "listed", Features: []string{"price"}}).
		expectOccasions("1/1/ a=2 b=0 | [[3] [4]]", "1/3/ b=1 | [[0] [5]]")
}

func TestAMarketTellsWhoBoughtNothing(t *testing.T) {
	const text = "store,week,vendor,units,visits\n1,1,a,5,20\n1,1,other,9,20\n1,1,c,1,\n1,2,a,4,4\n2,1,a,3,10\n"
	observeFile(t, text, AssortJob{Top: 1, Market: "visits"}).
		expectOccasions("1/1/ a=5 no-purchase=5 other=10", "2/1/ a=3 no-purchase=7", "1/2/ a=4 no-purchase=0")
	observeFile(t, text, AssortJob{Top: 19, Market: "2x"}).
		expectOccasions("1/1/ a=5 c=1 no-purchase=15 other=9", "2/1/ a=3 no-purchase=3", "1/2/ a=4 no-purchase=26")
}

func TestAShopperMeetsTheWholeShelf(t *testing.T) {
	d := observeFile(t, `store,week,shopper,vendor,units,price,income,size,colour
1,1,ann,a,1,2,30,7,red
1,1,bo,a,1,2,50,7,red
1,1,bo,b,2,3,50,7,Red
2,1,ann,b,1,4,,9,it's blue
`, AssortJob{Features: []string{"price:product", "income", "size", "colour"}})
	d.expectOccasions(
		"1/1/ann a=1 b=0 | [[3 30 7 0 0] [2 30 7 0 1]]",
		"1/1/bo a=1 b=2 | [[3 50 7 0 0] [2 50 7 0 1]]",
		"2/1/ann b=1 | [[4 30 9 1 0] [0 30 9 0 0]]")
	want := []choice.Feature{
		{Name: "price", Column: "price", PerProduct: true}, {Name: "income", Column: "income", Shopper: true},
		{Name: "size", Column: "size", Shopper: true},
		{Name: "colour=it's blue", Column: "colour"}, {Name: "colour=red", Column: "colour"},
	}
	if !slices.Equal(d.Observed.Features, want) || d.Observed.Shoppers != 2 || d.Observed.Occasions != 3 {
		t.Errorf("got %+v", d.Observed)
	}
}

func TestCasesKeepTheirOrderAndValues(t *testing.T) {
	observeFile(t, `case,alt,choice,price,"a ""b""",income
9,x,0,2,1,5
9,y,1,3,0,5
3,y,1,4,0,6
3,z,0,5,1,6
`, AssortJob{Top: 2, Features: []string{"price", `a "b"`, "income"}}).expectOccasions(
		"/0/ no-purchase=0 x=0 y=1 | [[0 0 5] [3 0 5] [2 1 5]]",
		"/0/ no-purchase=0 y=1 | [[0 0 6] [4 0 6] [0 0 6]]")
}

func TestAPanelTakesItsFeaturesFromTheStore(t *testing.T) {
	w := ingestAll(t, input.Options{Panel: true, Features: []string{"price", "display"}}, writeFiles(t, map[string]string{
		"beer_groc_1427_1478": "IRI_KEY WEEK SY GE VEND ITEM UNITS DOLLARS F D PR\n" +
			"1 1427 0 1 7 1 4 10.00 NONE 2 0\n1 1427 0 1 8 1 2 6.00 NONE 0 0\n",
		"beer_PANEL_GR_1427_1478.dat": "PANID\tWEEK\tUNITS\tOUTLET\tDOLLARS\tIRI_KEY\tCOLUPC\n5\t1427\t1\tGR\t0.5\t1\t10000700001\n",
	}))
	d := w.assort(AssortJob{Category: "beer", Features: []string{"price", "display"}})
	d.expectOccasions("1/1427/5 7=1 8=0 | [[2.5 1] [3 0]]")
}

func TestKeptWeeksHaveTheWholeWindowsProducts(t *testing.T) {
	d := observeFile(t, "store,week,vendor,units\n1,1,a,1\n1,1,c,2\n1,2,b,9\n1,2,a,5\n",
		AssortJob{Top: 2, Kept: calendar.Range{First: 1, Last: 1}})
	if d.expect("1 a=1 no-purchase=2"); !slices.Equal(productIDs(d.Products), []string{choice.NoPurchase, "b", "a"}) ||
		d.Transactions != 3 {
		t.Errorf("got %+v", d.Assorted)
	}
}

func TestWhatCannotBeAFeatureOrAMarketIsRefused(t *testing.T) {
	const text = "store,week,vendor,units,price,colour,visits,partial,test\n1,1,a,5,2,red,9,1,1\n1,2,a,5,0,red,4,2,0\n1,2,b,1,1,blue,4,,1\n"
	for want, job := range map[string]AssortJob{
		"price is 0 for product a at store 1 in week 2":           {Features: []string{"log(price)"}},
		"colour holds text":                                       {Features: []string{"log(colour)"}},
		"partial is empty in every row of product b":              {Features: []string{"partial", "price"}, Offer: "store"},
		"its own column \"test\"":                                 {Features: []string{"test"}},
		"store 1 in week 2 is 4, below the 6 transactions there":  {Market: "visits"},
		"store 1 in week 2 is 0 in one row and 1 in another":      {Market: "price", Window: calendar.Range{First: 2, Last: 2}},
		"the market of store 1 in week 2 is 2, below the 6 trans": {Market: "partial", Window: calendar.Range{First: 2, Last: 2}},
	} {
		w, job := tryFile(t, text+map[bool]string{true: "1,2,c,1,1,blue,4,3,1\n"}[job.Offer == "store"], job)
		if _, err := w.engine.Assort(t.Context(), w.fill(job)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
