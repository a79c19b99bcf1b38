package main

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// sold lists the products that sold in the longest window, by id, with their transactions and any mean price.
const sold = `
	SELECT group_concat(product || ' ' || round(transactions, 4) || coalesce(' at ' || round(mean_price, 4), ''), '; ')
	FROM (SELECT * FROM products WHERE transactions > 0 AND weeks IS (SELECT max(weeks) FROM products) ORDER BY product)`

func (l lab) wantSold(want string) {
	l.Helper()
	if got := strings.NewReplacer(".0 ", " ", ".0;", ";").Replace(l.value(sold) + ";"); got != want+";" {
		l.Errorf("got  %s\nwant %s", got, want)
	}
}

// Each of testdata/faults has the layout of a public data set or an export, with invented values.
func TestExportsAreReadRightOrRefusedByName(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args          string
		sold          string // or else the run is refused
		says, never   []string
		query, answer string
	}{
		{args: "move_qty.csv --count units", sold: "12345 480 at 2.4; 23456 160 at 0.8; 34567 20 at 2.4",
			says:  []string{"units=MOVE, bundle=QTY, price=PRICE"},
			query: "SELECT role FROM columns WHERE \"column\" = 'MOVE'", answer: "units"},
		{args: "sales_is_units.csv --product item --count units", says: []string{"--column units=sales"}},
		{args: "sales_is_units.csv --product item --count units --column units=sales", sold: "A 720; B 80"},
		{args: "count_attr.csv", sold: "a 3 at 1; b 3 at 1", says: []string{`"count" differs within a case`}},
		{args: "unit_price.csv --product item --count units", sold: "A 72 at 2; B 24 at 5; C 8 at 9"},
		{args: "no_dollars.csv", sold: "A 2 at 3; B 2"},
		{args: "square.csv", says: []string{"--product item"}, never: []string{"--skip-bad-rows"}},
		{args: "weekly_totals.csv", sold: "A 8; B 8; C 8", says: []string{"--count units"}},
		{args: "weekly_totals.csv --count units", sold: "A 7200; B 720; C 80", never: []string{"a row is a product's total"}},
		{args: "by_month --weeks 4,all", sold: "A 72; B 24",
			query: "SELECT group_concat(category || ':' || transactions, ' ') FROM datasets", answer: "sales:32 sales:96"},
		{args: "by_year --weeks all", sold: "A 12; B 12",
			query: "SELECT start_week || '+' || weeks FROM datasets", answer: "2158+55"},
		{args: "side_table --product item", sold: "1 24 at 2; 2 8 at 2", says: []string{"promotions.csv: left out", "--sql"},
			query: "SELECT group_concat(DISTINCT category) FROM datasets", answer: "transactions"},
		{args: "total_rows.csv --count units", sold: "A 48; B 32", says: []string{"8 dropped (total of other rows)"}},
		{args: "damaged.xlsx", says: []string{"damaged.xlsx:22: the workbook is damaged"}},
		{args: "zeros.csv --product item", sold: "1.1 1; 1.10 1; 1000 1; 12 3; 1E3 1; 450 1",
			says: []string{`"12" and "012" and "0012"`}},
		{args: "year_week.csv --weeks 4", sold: "A 1; B 1",
			says: []string{"a gap of 49 weeks", "calendar year beside an ISO week"}},
		{args: "week53.csv", sold: "A 5; B 5", query: "SELECT max(weeks) FROM datasets", answer: "5"},
		{args: "tiny_weights.csv --column count=weight",
			says: []string{"--sql 'SELECT * REPLACE (weight * 1e+06 AS weight) FROM tiny_weights'"}},
		{args: "tiny_weights.csv --column count=weight --sql 'SELECT * REPLACE (weight * 1e+06 AS weight) FROM tiny_weights'",
			sold: "a 234; b 22"},
		{args: "coded_wide.csv", says: []string{"--alternatives"}, never: []string{"--skip-bad-rows"}},
		{args: "coded_wide.csv --alternatives 1=TRAIN,2=SM,3=CAR",
			says: []string{"coded_wide.csv:7", "--outside", "--skip-bad-rows"}},
		{args: "coded_wide.csv --alternatives 1=TRAIN,2=SM,3=CAR --skip-bad-rows",
			sold: "CAR 1; SM 3; TRAIN 1", says: []string{"1 dropped (bad row)"}},
		{args: "av_digit.csv", sold: "1 1; 2 1; 3 1"},
		{args: "wide_no_av.csv", sold: "blue 2 at 2; green 5 at 3; red 5 at 1",
			query: "SELECT assortments || ' ' || transactions FROM datasets", answer: "1 12"},
		{args: "resp_task.csv", says: []string{"--column choice=", "--column case=", "--column alt="}},
		{args: "resp_task.csv --column case=RespID,Task --column alt=Brand --column choice=Response",
			sold:  "W 6 at 2; X 5 at 2.1333; Y 4 at 2.1538; Z 3 at 1.9091",
			query: "SELECT transactions FROM datasets", answer: "18"},
		{args: "resp_task.csv --column case=RespID --column case=Task --column alt=Brand --column choice=Response",
			says:  []string{"the role case is given twice", "--column case=RespID,Task", "--column case=A,B"},
			never: []string{"--skip-bad-rows"}},
		{args: "none_all_zero.csv", says: []string{"--outside none"}, never: []string{"--skip-bad-rows"}},
		{args: "none_all_zero.csv --outside none", sold: "a 2; b 1; no-purchase 3"},
		{args: "counts_long.csv", sold: "a 65; b 30; c 5"},
		{args: "one_shop.csv", says: []string{"--column store= ", "--product item"}},
		{args: "one_shop.csv --product item --column store=",
			sold: "Latte 11 at 4.5; Mocha 17 at 5; Tea 12 at 3", says: []string{"40 read: 40 used"}},
		{args: "order_lines.csv", says: []string{"--column date="}},
		{args: "order_lines.csv --column 'date=Created at'",
			says: []string{"--column store="}, never: []string{"--skip-bad-rows"}},
		{args: "order_lines.csv --column 'date=Created at' --column 'units=Lineitem quantity' --column store=",
			sold: "Acme 10 at 5; Bolt 10 at 5; Cove 10 at 5"},
		{args: "m5_wide.csv", says: []string{"--sql"}},
		{args: `m5_wide.csv --product item --count units --sql "SELECT store_id, item_id, (d[3:]::INT + 6) // 7 AS week, units ` +
			`FROM (UNPIVOT m5_wide ON COLUMNS('^d_') INTO NAME d VALUE units)"`, sold: "F_1_1 49; F_1_2 48"},
	} {
		t.Run(strings.Fields(c.args)[0], func(t *testing.T) {
			l := newLab(t)
			faults, err := filepath.Abs("testdata/faults")
			l.must(errors.Join(err, os.Symlink(faults, l.path("faults"))))
			p := l.program("sh", "-c", "choicelab run --workspace out --models none --split none --input faults/"+c.args)
			if err := p.Run(); (err != nil) != (c.sold == "") {
				t.Fatalf("%s gave %v:\n%s", c.args, err, &p.stderr)
			}
			for _, text := range slices.Concat(c.says, c.never) {
				if strings.Contains(p.stderr.String(), text) != slices.Contains(c.says, text) {
					t.Errorf("%s is wrong about %q:\n%s", c.args, text, &p.stderr)
				}
			}
			if c.sold != "" {
				l.wantSold(c.sold)
			}
			if c.query != "" {
				l.want(c.query, c.answer)
			}
		})
	}
}

func TestTheRecipesReadTheirRowsRight(t *testing.T) {
	t.Parallel()
	wants := map[string]string{
		"Dominick's": "16000 70 at 3; 38000 12 at 2.5",
		"NielsenIQ":  "FIZZ 15 at 2; POP 6 at 1.5",
		"dunnhumby":  "194 1 at 0.75; 69 2 at 0.5",
		"M5":         "FOODS_1_001 5 at 2; FOODS_1_002 2 at 7.5",
		"Shopify":    "Green tea 3 at 6; Mug 1 at 12",
		"Square":     "Latte 2 at 4; Tea 1 at 3",
		"Biogeme":    "CAR 1; SM 2; TRAIN 1",
		"Apollo":     "bus 1; car 1; rail 2",
		"mlogit":     "beach 1 at 83.75; boat 2 at 59.75; pier 1 at 85",
		"Sawtooth":   "Acme 1 at 3; Bolt 1 at 2.3333; no-purchase 1",
	}
	page, err := os.ReadFile(filepath.Join(root, "docs", "recipes.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, section := range strings.Split(string(page), "\n## ")[1:] {
		name, _, _ := strings.Cut(section, "\n")
		t.Run(name, func(t *testing.T) {
			l := newLab(t).in("runs/out")
			for _, block := range codeBlock.FindAllStringSubmatch(section, -1) {
				if file, code := block[2], block[3]; file != "" {
					l.write(file, code)
				} else {
					l.follow(name, strings.ReplaceAll(code, "\\\n", ""))
				}
			}
			l.wantSold(wants[name])
		})
	}
}
