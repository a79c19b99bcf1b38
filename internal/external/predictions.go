package external

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/input/table"
)

// Predictions has the probability of every product on each test occasion, by the occasion's id.
type Predictions map[int][]float64

// sumTolerance lets through the rounding of single precision, or of six decimals in a CSV file.
// What is left of it is then divided out, so that it cannot help a model's score.
const sumTolerance = 1e-4

var predictionColumns = []string{"occasion", "product", "probability"}

// readPredictions reads a folder's predictions, and checks that they are a distribution for each test occasion.
func readPredictions(folder string, test *choice.Observations) (Predictions, error) {
	const parquetName, csvName = "predictions.parquet", "predictions.csv"
	name, open := parquetName, withParquet
	_, noParquet := os.Stat(filepath.Join(folder, parquetName))
	switch _, noCSV := os.Stat(filepath.Join(folder, csvName)); {
	case noParquet == nil && noCSV == nil:
		return nil, fmt.Errorf("the command wrote both %s and %s, want one", parquetName, csvName)
	case errors.Is(noParquet, fs.ErrNotExist) && errors.Is(noCSV, fs.ErrNotExist):
		return nil, fmt.Errorf("the command wrote neither %s nor %s in the folder that is its last argument", parquetName, csvName)
	case noCSV == nil:
		name, open = csvName, withCSV
	}
	c := newCollector(test)
	err := open(filepath.Join(folder, name), c.addRows)
	if err == nil {
		err = c.finish()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return c.predictions, nil
}

func withParquet(path string, use func(*table.Table) error) error {
	t, err := table.OpenParquet(path)
	if err != nil {
		return err
	}
	defer t.Close()
	return use(t)
}

func withCSV(path string, use func(*table.Table) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	text, err := table.Decode(bufio.NewReader(file), "")
	if err != nil {
		return err
	}
	t, err := table.OpenText(text, func(names []string) (known int, complete bool) {
		known = len(slices.DeleteFunc(placesIn(names), func(at int) bool { return at < 0 }))
		return known, known == len(predictionColumns)
	})
	if err != nil {
		return err
	}
	defer t.Close()
	return use(t)
}

// placesIn finds predictionColumns in a header.
func placesIn(header []string) (places []int) {
	for _, name := range predictionColumns {
		places = append(places, slices.Index(header, name))
	}
	return places
}

// collector puts rows, which may come in any order, in their places.
type collector struct {
	test        *choice.Observations
	occasions   map[float64]choice.Occasion // by id, which R may spell 1e+05 and NumPy 7.0
	products    map[string]int
	predictions Predictions // NaN where a row is still to come
}

func newCollector(test *choice.Observations) *collector {
	c := &collector{test, map[float64]choice.Occasion{}, map[string]int{}, Predictions{}}
	for j, id := range test.Products() {
		c.products[id] = j
	}
	for i := range test.Len() {
		occasion, p := test.Occasion(i), make([]float64, len(c.products))
		for j, offered := range occasion.Offered {
			if offered {
				p[j] = math.NaN()
			}
		}
		c.occasions[float64(occasion.ID)], c.predictions[occasion.ID] = occasion, p
	}
	return c
}

func (c *collector) addRows(t *table.Table) error {
	at := placesIn(t.Header)
	if slices.Contains(at, -1) {
		return fmt.Errorf("want the columns %s, found %s", strings.Join(predictionColumns, ", "), strings.Join(t.Header, ", "))
	}
	t.Only(at)
	for row := new(table.Row); ; {
		if err := t.Next(row); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		err := row.Fault
		if err == nil {
			err = c.add(string(row.Cells[at[0]]), string(row.Cells[at[1]]), string(row.Cells[at[2]]))
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", row.Line, err)
		}
	}
}

func (c *collector) add(occasion, product, probability string) error {
	id, err := strconv.ParseFloat(occasion, 64)
	at, known := c.occasions[id]
	if err != nil || !known {
		return fmt.Errorf("occasion %q is not in test.parquet", occasion)
	}
	j, known := c.products[product]
	if !known || !at.Offered[j] {
		return fmt.Errorf("test.parquet has no product %q in occasion %s", product, occasion)
	}
	switch p, err := strconv.ParseFloat(probability, 64); {
	case !math.IsNaN(c.predictions[at.ID][j]):
		return fmt.Errorf("product %q of occasion %s is given twice", product, occasion)
	case err != nil || math.IsNaN(p):
		return fmt.Errorf("the probability of product %q in occasion %s is %q, which is not a number", product, occasion, probability)
	case p < 0:
		return fmt.Errorf("the probability of product %q in occasion %s is negative: %v", product, occasion, p)
	default:
		c.predictions[at.ID][j] = p
		return nil
	}
}

func (c *collector) finish() error {
	for i := range c.test.Len() {
		id := c.test.Occasion(i).ID
		p := c.predictions[id]
		if j := slices.IndexFunc(p, math.IsNaN); j >= 0 {
			return fmt.Errorf("the row for product %q of occasion %d is missing", c.test.Products()[j], id)
		}
		sum := floats.Sum(p)
		if math.Abs(sum-1) > sumTolerance {
			return fmt.Errorf("the probabilities of occasion %d sum to %.6g, want 1", id, sum)
		}
		for j := range p {
			p[j] /= sum
		}
	}
	return nil
}
