//go:build unix

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
)

// A contest is one fit, on one core, by choicelab and by some packages of bench/peers. They read choicelab's
// observations table, so that all fit the same data.
type contest struct {
	data, model string
	flags       []string
	features    []string
	peers       []string
}

func (b *bench) mixedLogit() (table, error) {
	electricity, err := b.realData("choices/electricity.csv")
	if err != nil {
		return table{}, err
	}
	return b.hold("mixed-logit with 600 draws", contest{
		data: "electricity", model: "mixed-logit", flags: electricityFlags(electricity, 600),
		features: electricityFeatures, peers: []string{"xlogit"},
	})
}

var electricityFeatures = []string{"pf", "cl", "loc", "wk", "tod", "seas"}

func electricityFlags(path string, draws int) []string {
	return []string{"--input", path, "--column", "shopper=id", "--set", "constants=off", "--set", fmt.Sprint("draws=", draws)}
}

func (b *bench) logit() (table, error) {
	swissmetro, err := b.realData("choices/swissmetro.dat")
	if err != nil {
		return table{}, err
	}
	million := filepath.Join(b.scratch, "million.csv")
	if err := writeCases(million, 1_000_000); err != nil {
		return table{}, err
	}
	const sample = `SELECT * REPLACE (if(GA = 1, 0, TRAIN_CO) AS TRAIN_CO, if(GA = 1, 0, SM_CO) AS SM_CO)
		FROM swissmetro WHERE PURPOSE IN (1, 3) AND CHOICE <> 0`
	peers := []string{"xlogit", "biogeme", "choice-learn"}
	return b.hold("mnl with features", contest{
		data: "Swissmetro", model: "mnl", features: []string{"TT", "CO"}, peers: peers,
		flags: []string{"--input", swissmetro, "--column", "shopper=ID", "--alternatives", "1=TRAIN,2=SM,3=CAR", "--sql", sample},
	}, contest{
		data: "a million synthetic cases", model: "mnl", features: []string{"price", "time", "comfort"}, peers: peers,
		flags: []string{"--input", million},
	})
}

// writeCases writes a wide file of choices among four products, by an MNL with three features.
func writeCases(path string, cases int) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out, random := bufio.NewWriter(file), rand.New(rand.NewPCG(1, 1))
	for _, product := range "abcd" {
		fmt.Fprintf(out, "price_%c,time_%[1]c,comfort_%[1]c,", product)
	}
	fmt.Fprintln(out, "choice")
	for range cases {
		chosen, best := ' ', math.Inf(-1)
		for j, product := range "abcd" {
			price, time, comfort := float64(100+random.IntN(400))/100, float64(10+random.IntN(50)), float64(random.IntN(2))
			fmt.Fprintf(out, "%v,%v,%v,", price, time, comfort)
			if utility := 0.2*float64(j) - price - 0.05*time + 0.5*comfort - math.Log(random.ExpFloat64()); utility > best {
				chosen, best = product, utility
			}
		}
		fmt.Fprintf(out, "%c\n", chosen)
	}
	return errors.Join(out.Flush(), file.Close())
}

func (b *bench) halo() (table, error) {
	iowa, err := b.realData("iowa/sales-2022.csv.gz")
	if err != nil {
		return table{}, err
	}
	return b.hold("low-rank-halo at rank 4", contest{
		data: "Iowa's AMERICAN VODKAS", model: "low-rank-halo", peers: []string{"choice-learn"},
		flags: []string{"--input", iowa, "--categories", "AMERICAN VODKAS", "--weeks", "all", "--set", "rank=4"},
	})
}

// hold times choicelab as the median of its repeats, and each peer once, since they take up to minutes.
func (b *bench) hold(title string, contests ...contest) (t table, err error) {
	t.title = title + ", with no penalty, on one core. Memory is the whole process's"
	t.Columns = []string{"data", "program", "seconds", "ratio", "log_likelihood", "loss", "peak_MiB"}
	for _, c := range contests {
		flags := slices.Concat(c.flags, plainFit(c.model, c.features))
		ours, err := b.medians(func() (figures, error) { return b.singleFit(oneCore, flags...) })
		var stored struct{ Observations string }
		if err == nil {
			err = ask(b, "SELECT observations FROM datasets", &stored)
		}
		if err != nil {
			return t, err
		}
		add := func(program string, f figures) {
			t.Add(record.Text(c.data), record.Text(program), rounded(f.Seconds, 3), rounded(f.Seconds/ours[0].Seconds, 1),
				rounded(-f.TrainLoss*f.Transactions, 3), rounded(f.TrainLoss, 6), rounded(f.peakMiB, 0))
		}
		add("choicelab", ours[0])
		for _, peer := range c.peers {
			observations := filepath.Join(b.workspace(), stored.Observations)
			f, err := b.runPeer(peer, slices.Concat([]string{c.model, observations}, c.features))
			if err != nil {
				log.Printf("%s does not run here on %s: %v", peer, c.data, err)
				continue
			}
			add(peer, f)
		}
	}
	return t, nil
}

// plainFit is the flags for one maximum-likelihood fit to all the data.
func plainFit(model string, features []string) []string {
	flags := []string{"--models", model, "--split", "none", "--seeds", "1", "--set", "penalty=0"}
	if len(features) > 0 {
		flags = append(flags, "--features", strings.Join(features, ","))
	}
	return flags
}

func (b *bench) runPeer(peer string, args []string) (figures, error) {
	python, err := installPeer(peer)
	if err != nil {
		return figures{}, err
	}
	script := filepath.Join("bench", "peers", "fit_"+strings.ReplaceAll(peer, "-", "_")+".py")
	f, output, err := execute(oneCore, python, append([]string{script}, args...)...)
	if err == nil { // a package may print before the script does
		err = json.Unmarshal(output[max(0, bytes.LastIndexByte(output, '{')):], &f)
	}
	return f, err
}

// installPeer returns the Python of a peer's own virtual environment, which is kept in the user's cache folder.
func installPeer(peer string) (python string, err error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	environment := filepath.Join(cache, "choicelab-bench", peer)
	python = filepath.Join(environment, "bin", "python")
	if _, missing := os.Stat(python); missing != nil {
		_, _, err = execute(nil, "python3", "-m", "venv", environment)
	}
	if err == nil {
		pins := filepath.Join("bench", "peers", peer+".txt")
		_, _, err = execute(nil, python, "-m", "pip", "install", "--quiet", "--requirement", pins)
	}
	return python, err
}
