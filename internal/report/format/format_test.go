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
