package stages

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/zeebo/xxh3"
	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/fitters"
	"github.com/choicelab/choicelab/internal/record"
)

// predictor writes an occasion's probabilities to p.
type predictor struct {
	predict func(c choice.Occasion, p []float64)
	// byAssortment says that they depend on the assortment alone, so that each need be predicted only once.
	byAssortment bool
}

func predictorOf(model choice.Model) predictor {
	reader, reads := model.(choice.FeatureModel)
	if fitted, is := model.(*fitters.Fitted); is {
		reads = len(fitted.Features()) > 0
	}
	if reads {
		return predictor{predict: func(c choice.Occasion, p []float64) { reader.PredictWith(c.Offered, c.Values, p) }}
	}
	return predictor{func(c choice.Occasion, p []float64) { model.Predict(c.Offered, p) }, true}
}

// testPart is observations, arranged once for scoring any number of models.
type testPart struct {
	*choice.Observations
	byAssortment [][]testOccasion
	cells        []testCell   // in the order of byAssortment
	draws        record.Draws // without losses
	// sums returns each assortment's transactions by product, in a row.
	sums func() []float64
}

type testOccasion struct {
	number      int
	first, last int // its cells are cells[first:last]
}

// A testCell is the transactions of one product on one occasion. Without clusters, each is a draw of its own.
type testCell struct {
	product, draw int32
	transactions  float64
}

func newTestPart(o *choice.Observations) *testPart {
	t := &testPart{Observations: o}
	assortmentOf, assortments := o.Groups(choice.ByAssortment)
	clusterOf, clusters := o.Clusters()
	t.byAssortment = make([][]testOccasion, assortments)
	t.draws = record.Draws{Clustered: clusterOf != nil, Transactions: make([]float64, clusters)}
	drawOf, cells := clusterOf, 0 // each occasion's first
	for i, a := range assortmentOf {
		t.byAssortment[a] = append(t.byAssortment[a], testOccasion{number: i})
		c := o.Occasion(i)
		if cells += len(c.Chosen); t.draws.Clustered {
			t.draws.Transactions[clusterOf[i]] += c.Transactions()
			continue
		}
		drawOf = append(drawOf, len(t.draws.Transactions))
		for _, chosen := range c.Chosen {
			t.draws.Transactions = append(t.draws.Transactions, chosen.Transactions)
		}
	}
	t.cells = make([]testCell, 0, cells)
	for _, occasions := range t.byAssortment {
		for k, c := range occasions {
			first, draw := len(t.cells), int32(drawOf[c.number])
			for _, chosen := range o.Occasion(c.number).Chosen {
				if t.cells = append(t.cells, testCell{int32(chosen.Product), draw, chosen.Transactions}); !t.draws.Clustered {
					draw++
				}
			}
			occasions[k].first, occasions[k].last = first, len(t.cells)
		}
	}
	t.sums = sync.OnceValue(t.sumAssortments)
	if o.Len() > 0 {
		t.draws.Part = t.checksum(drawOf)
	}
	return t
}

func (t *testPart) sumAssortments() []float64 {
	m := len(t.Products())
	sums := make([]float64, len(t.byAssortment)*m)
	for a, occasions := range t.byAssortment {
		addCells(sums[a*m:], t.cellsOf(occasions))
	}
	return sums
}

// cellsOf takes occasions that are neighbours in byAssortment.
func (t *testPart) cellsOf(occasions []testOccasion) []testCell {
	return t.cells[occasions[0].first:occasions[len(occasions)-1].last]
}

func addCells(counts []float64, cells []testCell) {
	for _, cell := range cells {
		counts[cell.product] += cell.transactions
	}
}

// checksum tells which transactions are tested, and how they cluster. Features and what else was offered are left
// out: a loss with prices can be paired with one without.
func (t *testPart) checksum(drawOf []int) string {
	hash := xxh3.New()
	fmt.Fprintf(hash, "%q %v", t.Products(), t.draws.Clustered)
	var row []byte
	for i := range t.Len() {
		c := t.Occasion(i)
		row = row[:0]
		for _, n := range []int{c.ID, c.Week, drawOf[i], len(c.Chosen)} {
			row = binary.AppendVarint(row, int64(n))
		}
		for _, chosen := range c.Chosen {
			row = binary.LittleEndian.AppendUint64(binary.AppendUvarint(row, uint64(chosen.Product)),
				math.Float64bits(chosen.Transactions))
		}
		_, _ = hash.Write(row) // a hash takes whatever it is given
	}
	return fmt.Sprintf("%x", hash.Sum128().Bytes())
}

// scores are a model's metrics, each a mean over transactions. They are NaN if there are none.
type scores struct {
	loss, lossStdErr float64
	// accuracy is how often the likeliest product was the one chosen. Tied products share the credit.
	accuracy float64
	// shareError is ½ Σ |predicted − observed share| within an assortment:
	// the part of its demand that is put on the wrong products.
	shareError float64
	shares     []record.Share
	impossible float64 // transactions given probability zero
	draws      record.Draws
}

func (t *testPart) score(model predictor) scores {
	s := scores{draws: t.draws}
	s.draws.Losses = make([]float64, len(t.draws.Transactions))
	m, total := len(t.Products()), t.Transactions()
	for _, id := range t.Products() {
		s.shares = append(s.shares, record.Share{Product: id})
	}
	p, counts, predicted := make([]float64, m), make([]float64, m), make([]float64, m)
	add := func(alike []testOccasion, counts []float64) {
		model.predict(t.Occasion(alike[0].number), p)
		floats.AddScaled(predicted, floats.Sum(counts), p)
		s.add(t.cellsOf(alike), counts, p)
	}
	for a, occasions := range t.byAssortment {
		observed := t.sums()[a*m:][:m]
		clear(predicted)
		if model.byAssortment {
			add(occasions, observed)
		} else {
			for one := range slices.Chunk(occasions, 1) {
				clear(counts)
				addCells(counts, t.cellsOf(one))
				add(one, counts)
			}
		}
		for j := range s.shares {
			s.shareError += math.Abs(predicted[j]-observed[j]) / 2
			s.shares[j].Observed += observed[j] / total
			s.shares[j].Predicted += predicted[j] / total
		}
	}
	s.loss, s.lossStdErr = s.draws.Mean()
	s.accuracy, s.shareError = s.accuracy/total, s.shareError/total
	return s
}

// add scores cells that share the probabilities p, which it overwrites. counts is their sum by product.
func (s *scores) add(cells []testCell, counts, p []float64) {
	likeliest, hits, tied := slices.Max(p), 0.0, 0.0
	for j, chance := range p {
		if chance == likeliest {
			hits, tied = hits+counts[j], tied+1
		}
		if counts[j] == 0 {
			continue
		}
		if p[j] = -math.Log(chance); chance == 0 {
			s.impossible += counts[j]
		}
	}
	s.accuracy += hits / tied
	for _, cell := range cells {
		s.draws.Losses[cell.draw] += cell.transactions * p[cell.product]
	}
}
