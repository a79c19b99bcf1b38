package main

import (
	"context"
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
)

// hostile would run a script, if a name were ever taken for markup.
const hostile = `</script><img src=x onerror='window.ran=1'>&amp;`

func (l lab) runOnHostileNames() {
	random := rand.New(rand.NewPCG(7, 8))
	sales := "store,week,category,vendor\n"
	for range 6000 {
		vendors := []string{"a", "a", "b", "c", "d", hostile}
		sales += fmt.Sprintf("%d,%d,%s,%s\n", random.IntN(30), 1+random.IntN(8),
			[]string{hostile, "plain", "a b c"}[random.IntN(3)], vendors[random.IntN(len(vendors))])
	}
	l.write("sales.csv", sales)
	l.run("run", "--input", "sales.csv", "--name", hostile, "--weeks", "4,8", "--models",
		"mnl,halo-mnl,low-rank-halo", "--seeds", "1", "--placebo")
}

func TestFiguresAreSavedAsSVGAndPDF(t *testing.T) {
	l := newLab(t)
	l.runOnHostileNames()
	l.run("report", "--output", "elsewhere/page.html", "--figures", "figures")
	l.read(l.path("elsewhere/page.html"))
	paths, _ := filepath.Glob(l.path("figures/*.svg"))
	if len(paths) != 5 {
		t.Fatalf("the figures are %v, want the summary, and categories and placebo for each window", paths)
	}
	for _, path := range paths {
		var figure struct {
			Markers []string `xml:"polygon>title"`
		}
		if l.must(xml.Unmarshal([]byte(l.read(path)), &figure)); len(figure.Markers) < 4 {
			t.Errorf("%s has the markers %q", path, figure.Markers)
		}
		if strings.Contains(path, "categories") &&
			!strings.Contains(strings.Join(figure.Markers, ""), hostile+", low-rank-halo: +0.00%") {
			t.Errorf("%s does not have the reference at zero: %q", path, figure.Markers)
		}
		pdf := l.read(strings.TrimSuffix(path, ".svg") + ".pdf")
		if !strings.HasPrefix(pdf, "%PDF") || !strings.Contains(pdf, "/FontFile2") {
			t.Errorf("%s has no PDF with an embedded font", path)
		}
	}
}

func (l lab) browser() context.Context {
	path, err := exec.LookPath("chromium")
	if err != nil {
		l.Skip("there is no chromium on the PATH")
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	l.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	l.Cleanup(stop)
	return ctx
}

func TestTheReportWorksInABrowser(t *testing.T) {
	l := newLab(t)
	ctx := l.browser()
	l.runOnHostileNames()
	l.checkReport(ctx, []pageCheck{
		{"the title", `return one("h1").textContent`, hostile},
		{"the sections", `return all("section").map(s => s.id)`,
			"verdict,models,categories,windows,placebo,losses,detail,experiments,provenance"},
		{"the figures shown", `return all("svg").filter(s => s.getBoundingClientRect().width > 300).length`, "6"},
		{"picking a window and a model", `
				const choose = (menu, i) => { one(menu).selectedIndex = i; one(menu).dispatchEvent(new Event("change")) };
				choose("#categories .one-of", 1); choose("#categories .pick-out", 2);
				const shown = one("#categories figure:not([hidden]) svg");
				return [shown.ariaLabel.endsWith("4 weeks"),
					[...shown.querySelectorAll(".picked")].map(mark => mark.dataset.name)]`,
			"true,halo-mnl,halo-mnl,halo-mnl"},
		{"losses out of sight", `return one("#losses .grid").scrollWidth > one("#losses .grid").clientWidth`, "false"},
		{"scrolling sideways", `return document.documentElement.scrollWidth > innerWidth`, "false"},
		{"sorting twice", `const heading = all("#losses th")[2];
				const column = () => all("#losses td:nth-child(3)").map(c => +c.textContent);
				const rising = column().sort((a, b) => a - b); heading.click(); const first = column(); heading.click();
				return [String(first) == String(rising), String(column()) == String(rising.reverse())]`, "true,true"},
		{"picking a fit", `one("#pick-category").selectedIndex = 0; one("#pick-model").value = "halo-mnl";
				one("#pick-model").dispatchEvent(new Event("change", {bubbles: true}));
				return [one("#shares svg").ariaLabel, one("#diversions svg").ariaLabel.split(" ").pop(),
					one("#facts").textContent.includes("penalty (tuned)")]`,
			"Product shares in " + hostile + ",halo-mnl,true"},
		{"where a's buyers go, in all", `return Math.round(all("#diversions rect title").map(t => t.textContent)
				.filter(t => t.startsWith("a → "))
				.reduce((sum, t) => sum + parseFloat(t.split(": ").pop().replace("−", "-")), 0))`, "100"},
		{"saving a figure", `let saved; URL.createObjectURL = blob => (saved = blob, "#");
				HTMLAnchorElement.prototype.click = () => {};
				one("#diversions [data-save=svg]").click(); return saved.type`, "image/svg+xml"},
		{"names as markup", `return [window.ran, all("img").length]`, ",0"},
		{"requests", `return performance.getEntriesByType("resource").length`, "0"},
	})
}

func TestTheReportShowsPricesAndWhatTheyGained(t *testing.T) {
	l := newLab(t)
	ctx := l.browser()
	l.runOnTea(0.2, "--name", "plain", "--models", "mnl")
	l.runOnTea(0.2, "--name", "priced", "--models", "mnl,low-rank-halo", "--reference", "mnl", "--features", "price,ad")
	l.run("report", "--against", "plain")
	spelled := func(format, query string) string { return fmt.Sprintf(format, l.number(l.value(query))) }
	l.checkReport(ctx, []pageCheck{
		{"what differs", `return all("#against tr").map(r => [...r.cells].map(c => c.textContent)).find(r => r[1] == "features")`,
			"setting,features,not set,price,ad"},
		{"the change in loss, and whether it has an error",
			`const cells = all("#against .grid:last-of-type td"); return [cells[5].textContent, cells[6].textContent > 0]`,
			spelled("%.4f,true", "SELECT sum(iif(experiment = 'priced', 1, -1) * test_loss) FROM results WHERE model = 'mnl'")},
		{"mnl's coefficient of the price", `return one("#coefficients circle title").textContent.split(" (")[0]`,
			spelled("mnl: −%.4g", "SELECT -value FROM parameters WHERE model = 'mnl' AND name = 'beta:price'")},
		{"a cross elasticity", `return all("#elasticities rect title").map(t => t.textContent)
				.find(t => t.startsWith("b’s price +1% → a")).split(": ")[1]`,
			spelled("%.3g%%", "SELECT round(value, 3) FROM elasticities "+
				"WHERE model = 'mnl' AND feature = 'price' AND other = 'b' AND product = 'a'")},
		{"falling demand curves", `return all("#demand polyline")
				.map(l => [...l.points].every((p, i, ps) => !i || p.y > ps[i - 1].y))`, "true,true,true"},
		{"scrolling sideways", `return document.documentElement.scrollWidth > innerWidth`, "false"},
	})
}

// pageCheck is the body of a JavaScript function, with what it should return. It may call one(selector) and all(selector).
type pageCheck struct{ what, script, want string }

// checkReport opens the report at a laptop's width and a phone's.
func (l lab) checkReport(ctx context.Context, checks []pageCheck) {
	page := url.URL{Scheme: "file", Path: l.path("out", "report.html")}
	for _, width := range []int64{1280, 375} {
		l.must(chromedp.Do(ctx, chromedp.EmulateViewport(width, 800), chromedp.Navigate(page.String())))
		for _, check := range checks {
			const finders = `s => document.querySelector(s), s => [...document.querySelectorAll(s)]`
			got, err := chromedp.Run(ctx, chromedp.Evaluate[string](`String(((one, all) => {`+check.script+`})(`+finders+`))`))
			if err != nil || got != check.want {
				l.Errorf("at width %d, %s: got %q and error %v, want %q", width, check.what, got, err, check.want)
			}
		}
	}
}
