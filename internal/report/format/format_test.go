package format

import (
	"math"
	"strings"
	"testing"

	"github.com/choicelab/choicelab/internal/record"
)

func TestEveryFormatKeepsTextAsText(t *testing.T) {
	rows := record.Rows{Columns: []string{"category", "mnl", "halo-mnl"}}
	rows.Add(record.Text("=A&B_1 | 5% <b>"), record.Real(-1.0/3), record.Real(math.Inf(1)))
	rows.Add(record.Text("[x] \"y\"\n\x1b"), record.Real(math.NaN()), record.Integer(2))
	for f, want := range map[Format]string{
		CSV: "category,mnl,halo-mnl\n'=A&B_1 | 5% <b>,-0.3333333333333333,Inf\n\"[x] \"\"y\"\"\n\x1b\",,2\n",
		JSON: `[
  {"category": "=A\u0026B_1 | 5% \u003cb\u003e", "mnl": -0.3333333333333333, "halo-mnl": "Inf"},
  {"category": "[x] \"y\"\n\u001b", "mnl": null, "halo-mnl": 2}
]
`,
		Markdown: `| category | mnl | halo-mnl |
| --- | ---: | ---: |
| =A\&B_1 \| 5% \<b\> | -0.3333 | Inf |
| \[x\] "y"\\n\\x1b |  | 2 |

Note.
`,
		LaTeX: `% \usepackage{booktabs}
\begin{tabular}{lrr}
\toprule
category & mnl & halo-mnl \\
\midrule
=A\&B\_1 \textbar{} 5\% \textless{}b\textgreater{} & \textbf{$-$0.3333} & $\infty$ \\
{[}x] "y"\textbackslash{}n\textbackslash{}x1b &  & 2 \\
\bottomrule
\multicolumn{3}{l}{\footnotesize Note.} \\
\end{tabular}
`,
		Table: ` category             mnl  halo-mnl
────────────────────────────────────
 =A&B_1 | 5% <b>  -0.3333       Inf
 [x] "y"\n\x1b                    2
 Note.
`,
	} {
		var got strings.Builder
		if err := f.Write(&got, rows, "Note."); err != nil || got.String() != want {
			t.Errorf("%s gives, with error %v,\n%s\nwant\n%s", f, err, &got, want)
		}
	}
}

func TestALongNoteDoesNotStretchTheRule(t *testing.T) {
	note := strings.Repeat("long", 100)
	rows := record.Rows{Columns: []string{"note"}}
	rows.Add(record.Text(note))
	var got strings.Builder
	want := " note\n" + strings.Repeat("─", longestRule) + "\n " + note + "\n"
	if err := Table.Write(&got, rows, ""); err != nil || got.String() != want {
		t.Errorf("got, with error %v,\n%s\nwant\n%s", err, &got, want)
	}
}

func TestBestIsWithinAWindow(t *testing.T) {
	rows := record.Rows{Columns: []string{"weeks", "wins", "clear_wins", "relative_loss_pct"}}
	for _, r := range [][4]int64{{4, 1, 0, 5}, {4, 3, 0, 7}, {52, 2, 1, 9}, {52, 2, 0, 8}} {
		rows.Add(record.Integer(r[0]), record.Integer(r[1]), record.Integer(r[2]), record.Integer(r[3]))
	}
	want := [][4]bool{{3: true}, {1: true}, {2: true}, {3: true}}
	for i, got := range Best(rows) {
		if [4]bool(got) != want[i] {
			t.Errorf("row %d is marked %v, want %v", i, got, want[i])
		}
	}
}

func TestAUsersOwnModelCompetes(t *testing.T) {
	long := record.Rows{Columns: []string{"weeks", "model", "test_loss"}}
	long.Add(record.Integer(1), record.Text("mine"), record.Real(2))
	long.Add(record.Integer(1), record.Text("mnl"), record.Real(3))
	if got := Best(long.Pivot("model", "test_loss").WithoutEmptyColumns())[0]; [3]bool(got) != [3]bool{1: true} {
		t.Errorf("the row is marked %v", got)
	}
}

func TestCoefficientsAreLaidOutAsInAPaper(t *testing.T) {
	long := record.Rows{Columns: []string{"category", "weeks", "feature", "product", "statistic", "model", "value"}}
	add := func(feature, statistic, model string, value record.Cell) {
		long.Add(record.Text("tea"), record.Cell{}, record.Text(feature), record.Cell{},
			record.Text(statistic), record.Text(model), value)
	}
	add("log(price)", "estimate", "mnl", record.Real(-2.34567))
	add("log(price)", "estimate", "halo-mnl", record.Real(-12345.6))
	add("log(price)", "std_error", "mnl", record.Real(0.0123456))
	add("log(price)", "clustered_se", "mnl", record.Real(0.2))
	add("in_ad", "estimate", "mnl", record.Real(0.00153317))
	add("sd:in_ad", "estimate", "mnl", record.Real(1.5))
	add("sd:in_ad", "std_error", "mnl", record.Real(0.00123))
	add("", "log_likelihood", "mnl", record.Real(-2656.8879))
	add("", "transactions", "mnl", record.Integer(2412))
	var got strings.Builder
	want := `% \usepackage{booktabs}
\begin{tabular}{lcc}
\toprule
feature & mnl & halo-mnl \\
\midrule
log(price) & $-$2.346 & $-$12346 \\
 & (0.012) &  \\
 & [0.200] &  \\
in\_ad & 0.001533 &  \\
s.d. of in\_ad & 1.5000 &  \\
 & (0.0012) &  \\
\midrule
log-likelihood & $-$2656.888 &  \\
transactions & 2,412 &  \\
\bottomrule
\multicolumn{3}{l}{\footnotesize Standard errors in parentheses, and clustered ones in brackets.} \\
\multicolumn{3}{l}{\footnotesize Note.} \\
\end{tabular}
`
	if err := LaTeX.Write(&got, long.Pivot("model", "value"), "Note."); err != nil || got.String() != want {
		t.Errorf("got, with error %v,\n%s\nwant\n%s", err, &got, want)
	}
}
