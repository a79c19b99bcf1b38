// Samplecomplexity tests Ko & Li's theory that the Halo MNL needs about m² transactions for m products,
// and its low-rank form about m. It draws choices from known rank-2 halo models, finds how many each
// model needs to come within a fixed divergence of the truth, and plots that against m.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strconv"
	"strings"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "samplecomplexity:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var s study
	flags := flag.NewFlagSet("samplecomplexity", flag.ContinueOnError)
	flags.SetOutput(stderr)
	out := flags.String("out", "runs/out", "`folder` for the figure")
	sizes := flags.String("products", "16,24,32,48,64,96,128", "numbers of products")
	flags.IntVar(&s.replicates, "replicates", 5, "truths drawn at each number of products")
	flags.Float64Var(&s.target, "divergence", 0.1, "Kullback–Leibler divergence to reach, in `nats`")
	flags.Uint64Var(&s.seed, "seed", 1, "seed of the truths and their choices")
	if err := flags.Parse(args); err != nil {
		return err
	}
	for text := range strings.SplitSeq(*sizes, ",") {
		m, err := strconv.Atoi(strings.TrimSpace(text))
		if err != nil || m < 4 {
			return fmt.Errorf("-products has %q, want whole numbers from 4 up", text)
		}
		s.sizes = append(s.sizes, m)
	}
	slices.Sort(s.sizes)
	if s.sizes = slices.Compact(s.sizes); len(s.sizes) < 2 || s.replicates < 2 || !(s.target > 0) || flags.NArg() > 0 {
		return errors.New("want at least two numbers of products, two replicates, a positive divergence and no other argument")
	}
	if err := os.MkdirAll(*out, 0o755); err != nil {
		return err
	}

	var curves []curve
	for _, model := range []string{"halo-mnl", "low-rank-halo"} {
		c, err := s.measure(ctx, model, stderr)
		if err != nil {
			return err
		}
		curves = append(curves, c)
	}
	s.writeTable(stdout, curves)
	paths, err := s.saveFigure(*out, curves)
	if err == nil {
		fmt.Fprintln(stderr, "figure:", strings.Join(paths, ", "))
	}
	return err
}

// writeTable prints the results in Markdown.
func (s study) writeTable(w io.Writer, curves []curve) {
	row := func(first string, cell func(c curve) string) {
		for _, c := range curves {
			first += " | " + cell(c)
		}
		fmt.Fprintf(w, "| %s |\n", first)
	}
	fmt.Fprintf(w, "Synthetic data. Transactions to come within %g nats of the truth: geometric mean (range) of %d replicates.\n\n",
		s.target, s.replicates)
	row("products", func(c curve) string { return c.model })
	row("--:", func(curve) string { return "--:" })
	for i, m := range s.sizes {
		row(strconv.Itoa(m), func(c curve) string {
			return fmt.Sprintf("%.0f (%.0f–%.0f)", c.typical(i), slices.Min(c.needed[i]), slices.Max(c.needed[i]))
		})
	}
	row("slope (95% interval)", func(c curve) string { return c.fit().String() })
}
