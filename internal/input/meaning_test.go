package input_test

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/inputtest"
)

// reading is a file's text with what it means, or else with the error that it gives.
type reading struct {
	name, text string
	opts       input.Options
	want       string
	warning    string // or "" for none
	refusal    string
}

func checkReadings(t *testing.T, readings []reading) {
	t.Helper()
	for _, c := range readings {
		t.Run(c.name, func(t *testing.T) {
			got, err := inputtest.Read(t, "f.csv", c.text, c.opts)
			warnings := strings.Join(got.Warnings, "\n")
			if c.refusal != "" && (err == nil || !regexp.MustCompile(c.refusal).MatchString(err.Error())) {
				t.Errorf("got %q and %v, want the error %q", got.Sums, err, c.refusal)
			}
			warnedRightly := strings.Contains(warnings, c.warning) && (c.warning != "" || warnings == "")
			if c.refusal == "" && (err != nil || got.Sums != c.want || !warnedRightly) {
				t.Errorf("got %q, %v and warnings %q; want %q and %q", got.Sums, err, warnings, c.want, c.warning)
			}
		})
	}
}

func withFeatures(names ...string) input.Options { return input.Options{Features: names} }

// salesWith starts a sales table that has more columns. Each row has its units and then those, for vendor 7.
func salesWith(columns string, rows ...string) string {
	return "store,week,vendor,units," + columns + "\n1,1,7," + strings.Join(rows, "\n1,1,7,")
}

func TestPricesCostsAndShoppers(t *testing.T) {
	checkReadings(t, []reading{
		{name: "a price and a cost", text: salesWith("price,cost", "2,$1.50,1", "1,3,", "4,n/a,0.125"),
			want: "f 1 1 7 3 7 6 priced=3 cost=2.5/6"},
		{name: "dollars before the price", text: salesWith("price,dollars", "2,9,5", "1,3,"), want: "f 1 1 7 2 3 8"},
		{name: "a price that is no number", text: salesWith("price", "2,ask", "1,3"), want: "f 1 1 7 2 3 3 priced=1",
			warning: `"price" is taken as unknown in 1 row`},
		{name: "three decimals among commas", text: salesWith("price", "2,1.299"), want: "f 1 1 7 1 2 2.598"},
		{name: "a price that the file leaves open", text: "store;week;vendor;units;price\n1;1;7;2;1.299",
			want: "f 1 1 7 1 2 0 priced=0", warning: "--decimal"},
		{name: "the price of a row", text: salesWith("price", "1,2", "3,6", "2,4", "5,10"),
			want: "f 1 1 7 4 11 22", warning: "grows in step"},
		{name: "the cost of a row", text: salesWith("COGS", "4,6"), want: "f 1 1 7 1 4 0 cost=6/4"},
		{name: "a price for several", text: salesWith("prmult,price", "6,3,5"), want: "f 1 1 7 1 6 10"},
		{name: "two prices", text: salesWith("sale price,retail price", "1,2,3"), want: "f 1 1 7 1 1 0", warning: "so neither is"},
		{name: "an amount that is a size", text: salesWith("amount", "1,750", "3,750", "2,750", "5,750"),
			want: "f 1 1 7 4 11 0", warning: "not read as dollars"},
		{name: "an amount beside revenue", text: salesWith("amount,revenue", "1,750,2"),
			want: "f 1 1 7 1 1 2", warning: `"revenue" and "amount" could both be`},
		{name: "an amount that may be units", text: "store,week,vendor,amount\n1,1,7,12",
			want: "f 1 1 7 1 1 12", warning: "--column units=amount"},
		{name: "totals in a column of any name", text: "store,week,vendor,Menge\n1,1,7,12",
			want: "f 1 1 7 1 1 0", warning: "--column units=Menge"},
		{name: "what sold beside a quantity", text: salesWith("movement", "1,30"),
			want: "f 1 1 7 1 1 0", warning: "--column units=movement"},
		{name: "a pack's size beside sales", text: "store,week,vendor,qty,sales\n1,1,7,6,30\n1,2,7,6,12",
			want:    "f 1 1 7 1 6 30; f 2 1 7 1 6 12",
			warning: "--column units=sales"},
		{name: "a quantity that changes", text: "store,week,vendor,qty,sales\n1,1,7,5,30\n1,2,7,2,12",
			want: "f 1 1 7 1 5 30; f 2 1 7 1 2 12"},
		{name: "an empty candidate", text: "store,week,item,sku,units\n1,1,,A,2", opts: input.Options{Product: "item"},
			want: "f 1 1 A 1 2 0"},
		{name: "an empty category", text: salesWith("category", "1,tea", "1,"), want: "tea 1 1 7 1 1 0; unknown 1 1 7 1 1 0",
			warning: `the category "unknown"`},
		{name: "one category", text: salesWith("category", "1,tea", "1,"), opts: input.Options{OneCategory: "all"},
			want: "all 1 1 7 2 2 0"},
		{name: "shoppers", text: salesWith("Household ID", "1,a", "2,a", "1,"), want: "f 1 1 7 1 1 0; f 1 1 7 2 3 0 shopper=a"},
		{name: "a store of two columns", text: salesWith("chain", "1,a/b", "1,02"), opts: withColumns("store", "chain,store"),
			want: `f 1 "a/b"/1 7 1 1 0; f 1 2/1 7 1 1 0`},
	})
}

func TestFeaturesOfSales(t *testing.T) {
	var manyNames []string
	for i := range input.MaxLevels + 1 {
		manyNames = append(manyNames, fmt.Sprint("1,name ", i))
	}
	promoted := strings.Replace(inputtest.IRIRow, "834     3    17.97 NONE 0 0", "835     2     5.00   A+ 2 0", 1)
	const iriFeatures = "f 1427 200039 18200 1 2 5 1 item=11820000835[2.5,1,1,0]; " +
		"f 1427 200039 18200 1 3 17.97 0 item=11820000834[5.99,0,0,0]"
	checkReadings(t, []reading{
		{name: "IRI", text: inputtest.IRIHeader + inputtest.IRIRow + promoted,
			opts: withFeatures("price", "feature", "display", "discount"), want: iriFeatures},
		{name: "IRI off the fast path", text: "\ufeff" + inputtest.IRIHeader + inputtest.IRIRow + promoted,
			opts: withFeatures("price", "feature", "display", "discount"), want: iriFeatures},
		{name: "only equal rows are summed", text: salesWith("item,dollars,Deal", "2,a,5,yes", "4,a,10,YES", "1,b,,no", "1,a,3,"),
			opts: withFeatures("price", "deal"),
			want: "f 1 1 7 1 1 0 priced=0 item=b[NaN,0]; f 1 1 7 1 1 3 item=a[3,NaN]; f 1 1 7 2 6 15 item=a[2.5,1]"},
		{name: "every digit", text: salesWith("size,x", "1,big,1e-9", "1,12,-0.123456789"), opts: withFeatures("x"),
			want: "f 1 1 7 1 1 0[-0.123456789]; f 1 1 7 1 1 0[1e-09]"},
		{name: "text", text: salesWith("sale", "1,B", "1,", "1,S", "1,0"), opts: withFeatures("sale"),
			want: `f 1 1 7 1 1 0["0"]; f 1 1 7 1 1 0["B"]; f 1 1 7 1 1 0["S"]; f 1 1 7 1 1 0[NaN]`},
		{name: "text with a slip", text: salesWith("x", "1,big", "1,Big"), opts: withFeatures("x"),
			want: `f 1 1 7 1 1 0["Big"]; f 1 1 7 1 1 0["big"]`, warning: "kept apart"},
		{name: "a market", text: salesWith("visits", "1,\"1,200.0\""), opts: input.Options{Market: "Visits"},
			want: "f 1 1 7 1 1 0 market=1200"},
		{name: "unsold", text: salesWith("price", "0,2", "0,0", "-1,2", ",3"),
			opts: input.Options{KeepUnsold: true, Features: []string{"price"}},
			want: "f 1 1 7 0 0 0[2]; f 1 1 7 0 0 0[3]; f 1 1 7 0 0 0[NaN]"},
		{name: "unsold in IRI's layout", text: inputtest.IRIHeader + strings.Replace(inputtest.IRIRow, "3    17.97", "0     0.00", 1),
			opts: input.Options{KeepUnsold: true}, want: "f 1427 200039 18200 0 0 0 0"},
		{name: "the outcome", text: salesWith("x", "2,1"), opts: withFeatures("units"),
			want: "f 1 1 7 1 2 0[2]", warning: "looks like the outcome"},
		{name: "the outcome by its values", text: salesWith("ounces", "1,12", "3,36", "2,24", "5,60"), opts: withFeatures("ounces"),
			want: "f 1 1 7 1 1 0[12]; f 1 1 7 1 2 0[24]; f 1 1 7 1 3 0[36]; f 1 1 7 1 5 0[60]", warning: "looks like the outcome"},
		{name: "an unknown feature", text: salesWith("deal", "1,1"), opts: withFeatures("promo"),
			refusal: `f.csv:1: .* "promo" among "store", .* "deal"`},
		{name: "no price", text: salesWith("deal", "1,1"), opts: withFeatures("price"), refusal: "--column price=NAME"},
		{name: "an unknown function", text: salesWith("price", "1,1"), opts: withFeatures("ln(price)"), refusal: "only function is log"},
		{name: "an unknown market", text: salesWith("deal", "1,1"), opts: input.Options{Market: "x"},
			refusal: `no column "x" for --market`},
		{name: "a slip", text: salesWith("x", "1,1", "1,2", "1,l"), opts: withFeatures("x"),
			refusal: `f.csv:4: x is "l", want a number`},
		{name: "a slip in the price", text: salesWith("price", "1,1", "1,ask"), opts: withFeatures("price"),
			refusal: `f.csv:3: price is "ask"`},
		{name: "too many values", text: salesWith("x", manyNames...), opts: withFeatures("x"),
			refusal: "f.csv:202: .* text with over 200 values"},
	})
}

func TestTotalsAreLeftOutAndProductsNamedSoAreNot(t *testing.T) {
	const two = "f 1 1 a 1 6 0; f 1 1 b 1 4 0"
	rows := inputtest.Sales + "1,1,a,6\n1,1,b,4\n"
	checkReadings(t, []reading{
		{name: "a last line", text: rows + "Total,,,10", want: two, warning: "left out"},
		{name: "in the weeks", text: rows + "1,All weeks,a,6", want: two, warning: "left out"},
		{name: "above its rows", text: inputtest.Sales + "1,1,ALL VENDORS,10\n1,1,a,6\n1,1,b,4", want: two, warning: "left out"},
		{name: "subtotals", text: rows + "1,1,Tea Total,10\n1,1,c,3\n1,1,Soup Total,3\n1,1,Grand Total,13",
			want: two + "; f 1 1 c 1 3 0", warning: "left out"},
		{name: "a word within", text: rows + "1,1,Sub-total week 1,10", want: two, warning: "left out"},
		{name: "of stores", text: rows + "2,1,a,1\nTotal,1,a,7\nTotal,1,b,4", want: two + "; f 1 2 a 1 1 0", warning: "left out"},
		{name: "a cereal", text: rows + "1,1,Total,3", want: "f 1 1 Total 1 3 0; " + two, warning: "read as an id"},
		{name: "a toothpaste beside a total", text: rows + "1,1,Colgate Total,3\n1,1,Total,13",
			want: "f 1 1 Colgate Total 1 3 0; " + two, warning: "left out"},
		{name: "a toothpaste in a bad row", text: rows + "1,x,Colgate Total,3", refusal: `f.csv:4: week is "x"`},
		{name: "of counts", text: "case,alt,count\n1,a,3\n1,b,1\n1,Total,4", want: "f a=3 b=1", warning: "left out"},
	})
}

// Week 2210 is the first of 2022 in ISO's calendar, in which 2021 has 52.
func TestWeeksOfOtherCalendarsStayInARow(t *testing.T) {
	const want = "f 2209 1 7 1 1 0; f 2210 1 7 1 2 0; f 2211 1 7 1 3 0"
	checkReadings(t, []reading{
		{name: "a year column", text: "year," + inputtest.Sales + "2022,1,1,7,3\n2021,1,52,7,1\n2021,1,53,7,2",
			want: want, warning: "week 53"},
		{name: "one column", text: inputtest.Sales + "1,202152,7,1\n1,202153,7,2\n1,2022-W01,7,3", want: want, warning: "week 53"},
		{name: "short years", text: inputtest.Sales + "1,2152,7,1\n1,2201,7,1", want: "f 2152 1 7 1 1 0; f 2201 1 7 1 1 0",
			warning: "a gap of 48 weeks"},
	})
}

func TestLayoutsOfChoices(t *testing.T) {
	coded := input.Options{Alternatives: []string{"1=Car", "2=Bus", "3=Walk"}, Features: []string{"time"}}
	checkReadings(t, []reading{
		{name: "every way to name a column", text: "choice,x.a,X_b,xc,d_x,income\na,1,2,3,4,9\nb,1,2,3,4,8",
			opts: withFeatures("x", "income"),
			want: "f a=0[1,8] b=1[2,8] d=0[4,8]; f a=1[1,9] b=0[2,9] d=0[4,9]", warning: `"d": never chosen`},
		{name: "listed products", text: "choice,x.a,X_b,xc,d_x\na,1,2,3,4",
			opts: input.Options{Features: []string{"x"}, Alternatives: []string{"a", "b", "c", "d"}},
			want: "f a=1[1] b=0[2] c=0[3] d=0[4]"},
		{name: "numbers", text: "choice,p1,p2,p11\n11,1,2,3\n1,1,2,3",
			opts: withFeatures("p"), want: "f 11=0[3] 1=1[1] 2=0[2]; f 11=1[3] 1=0[1] 2=0[2]", warning: "never chosen"},
		{name: "codes", text: "choice,av1,bus_av,CAR_TIME,time2\n3,1,0,5,NA",
			opts: coded, want: "f Car=0[5] Walk=1[0]", warning: `"Walk", where it is taken as 0`},
		{name: "a missing value on offer", text: "choice,av1,av2,time1,time2\n1,1,1,5,NA",
			opts: coded, refusal: `f.csv:2: time2 is "NA", but a feature needs a value`},
		{name: "codes with no key", text: "choice,time.car,time.bus\n1,1,2\n2,1,2", refusal: "--alternatives"},
		{name: "a product that is not listed", text: "choice,av1,tram_av\n1,1,1", opts: coded,
			refusal: `"tram", which --alternatives does not list`},
		{name: "prices and costs", text: "choice,price.a,price.b,cost.a,cost.b\na,2,3,1,\nnone,2,3,1,1\nb,2,3,1,1",
			opts: input.Options{Outside: "none"},
			want: "f a=0@2/1 b=0@3/1 no-purchase=1; f a=0@2/1 b=1@3/1 no-purchase=0; f a=1@2/1 b=0@3 no-purchase=0"},
		{name: "a fare is no cost", text: "choice,cost.a,cost.b\na,1,2\nb,1,2", want: "f a=0 b=1; f a=1 b=0"},
		{name: "a named price", text: "choice,CO_a,CO_b\na,1,2\nb,1,2", opts: withColumns("price", "CO"),
			want: "f a=0@1 b=1@2; f a=1@1 b=0@2"},
		{name: "a slip in a choice", text: "choice,x.a,x.b\nA,1,2\na,1,2\na,1,2\nb,1,2",
			refusal: `f.csv:2: choice is "A", want one of the products`},
		{name: "wide counts", text: "id,count.a,count.b\n1,3,1", want: "f a=3 b=1"},
		{name: "an empty choice", text: inputtest.Wide + ",1,1", opts: input.Options{Outside: "none"},
			want: "f a=0 b=0 no-purchase=1", warning: "without a choice"},
		{name: "a long file's flags are no products", text: "case,brand,choice,x1,x2\n1,a,1,5,5\n1,b,0,5,5",
			refusal: "--column alt=NAME"},
		{name: "long",
			text: "case,alt,choice,av,Shopper,price,size\n1,1,1,1,ann,2,S\n1,2,0,0,ann,,\n1,3,0,1,,4,L\n1,no-purchase,0,1,ann,,",
			opts: input.Options{Alternatives: []string{"1=tea"}, Features: []string{"price", "size"}},
			want: `f 3=0@4[4,"L"] no-purchase=0 tea=1@2[2,"S"] shopper=ann`},
		{name: "a missing value in a long file", text: "case,alt,choice,x\n1,a,1,1\n1,b,0,",
			opts: withFeatures("x"), refusal: "f.csv:3: x is empty"},
		{name: "a long file that names each choice", text: inputtest.Long + "1,a,2\n1,b,2\n2,a,0\n2,b,0",
			opts: input.Options{Alternatives: []string{"1=a", "2=b"}, Outside: "0"},
			want: "f a=0 b=0 no-purchase=1; f a=0 b=1 no-purchase=0", warning: "without a choice"},
		{name: "or another", text: inputtest.Long + "1,a,c\n1,b,c", opts: input.Options{Outside: "none"},
			refusal: "none of its alternatives"},
		{name: "two shoppers", text: "case,alt,choice,shopper\n1,a,1,x\n1,b,0,y", refusal: "two shoppers.*--column case=A,B"},
		{name: "a count only where chosen", text: "case,alt,choice,count\n1,a,1,4\n1,b,0,0\n2,a,0,\n2,b,1,2",
			want: "f a=0 b=2; f a=4 b=0"},
		{name: "a count as a feature", text: "case,alt,choice,count\n1,a,1,6\n1,b,0,6", opts: withFeatures("count"),
			want: "f a=1[6] b=0[6]"},
		{name: "counts under the name of a choice", text: inputtest.Long + "1,a,30\n1,b,15", refusal: "--column count=choice"},
		{name: "and named so", text: inputtest.Long + "1,a,30\n1,b,15", opts: withColumns("count", "choice"), want: "f a=30 b=15"},
		{name: "a case without a choice beside a listed outside option",
			text: inputtest.Long + "1,a,0\n1,none,0", opts: input.Options{Outside: "none"}, refusal: "has no choice"},
		{name: "hotel JSON has no features", text: inputtest.Hotel(`{"offered_products": [1], "product": 1}`),
			opts: withFeatures("price"), refusal: "cannot go with --features"},
	})
}

func TestAFeatureThatRepeatsTheChoiceIsPointedOut(t *testing.T) {
	text := "case,alt,choice,bought,deal\n"
	for i := range 10 {
		text += fmt.Sprintf("%d,a,1,1,%d\n%[1]d,b,0,0,0\n", i, min(i, 1))
	}
	got, err := inputtest.Read(t, "f.csv", text, withFeatures("bought", "deal"))
	if err != nil || len(got.Warnings) != 1 || !strings.Contains(got.Warnings[0], `"bought" looks like the outcome`) {
		t.Errorf("got the warnings %q and %v", got.Warnings, err)
	}
}

func TestAWorkbookOfTextWithDecimalCommasIsNotReadWithPoints(t *testing.T) {
	book := excelize.NewFile()
	err := errors.Join(book.SetSheetRow("Sheet1", "A1", &[]any{"store", "week", "vendor", "units", "price"}),
		book.SetSheetRow("Sheet1", "A2", &[]any{1, 1, 7, "1.213", "2,75"}))
	saved, saveErr := book.WriteToBuffer()
	if err = errors.Join(err, saveErr); err != nil {
		t.Fatal(err)
	}
	checkReadings(t, []reading{{name: "units", text: saved.String(), refusal: `units is "1.213", .* thousands point`}})
}

func TestSkippingIsAdvisedOnlyForFewRows(t *testing.T) {
	mostlyBad := inputtest.Sales + "1,1,7,1\n1,1,7,x\n1,1,7,y"
	checkReadings(t, []reading{
		{name: "few", text: inputtest.Sales + "1,1,7,1\n1,1,7,x\n1,1,7,1", refusal: `--skip-bad-rows leaves such rows out\)$`},
		{name: "most", text: mostlyBad,
			refusal: `f.csv:3: units is "x", want a number; 2 of the 3 rows read are bad: .* --column units=$`},
		{name: "most are skipped", text: mostlyBad, opts: input.Options{SkipBadRows: true},
			want: "f 1 1 7 1 1 0", warning: "2 of the 3 rows read are bad"},
		{name: "whole cases", text: inputtest.Long + "1,a,1\n1,b,2\n1,c,0\n2,a,1\n2,b,0", refusal: "3 of the 5 rows read are bad"},
		{name: "empty units", text: inputtest.Sales + "1,1,7,\n1,1,8,2\n1,2,7,",
			refusal: `REPLACE \(coalesce\(units, ..0..\) AS units\) FROM f'$`},
		{name: "empty flags", text: inputtest.Long + "1,a,1\n1,b,", refusal: `coalesce\(choice, `},
		{name: "footers", text: inputtest.Sales + "1,1,7,1\n1,1,7,1\n1,1,7,1\n,,,3\n,,,3", refusal: `an id \(--skip-bad-rows`},
		{name: "another cure", text: inputtest.Sales + ",1,7,1\n,1,7,1\n1,1,7,1\n1,1,7,1\n1,1,7,1", refusal: "--column store=$"},
	})
}
