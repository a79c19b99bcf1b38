package stages

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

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
	byAssortment [][]int // the occasions of each
	// drawOf is each occasion's entry in draws: its cluster's, or without clusters that of its first count.
	drawOf []int
	draws  record.Draws // without losses
}

func newTestPart(o *choice.Observations) *testPart {
	t := &testPart{Observations: o}
	assortmentOf, assortments := o.Groups(choice.ByAssortment)
	clusterOf, clusters := o.Clusters()
	t.byAssortment, t.drawOf = make([][]int, assortments), clusterOf
	t.draws = record.Draws{Clustered: clusterOf != nil, Transactions: make([]float64, clusters)}
	for i, a := range assortmentOf {
		t.byAssortment[a] = append(t.byAssortment[a], i)
		c := o.Occasion(i)
		if t.draws.Clustered {
			t.draws.Transactions[clusterOf[i]] += c.Transactions()
			continue
		}
		t.drawOf = append(t.drawOf, len(t.draws.Transactions))
		for _, chosen := range c.Chosen {
			t.draws.Transactions = append(t.draws.Transactions, chosen.Transactions)
		}
	}
	if o.Len() > 0 {
		t.draws.Part = t.checksum()
	}
	return t
}

// checksum tells which transactions are tested, and how they cluster. Features and what else was offered are left
// out: a loss with prices can be paired with one without.
func (t *testPart) checksum() string {
	hash := xxh3.New()
	fmt.Fprintf(hash, "%q %v", t.Products(), t.draws.Clustered)
	var row []byte
	for i := range t.Len() {
		c := t.Occasion(i)
		row = row[:0]
		for _, n := range []int{c.ID, c.Week, t.drawOf[i], len(c.Chosen)} {
			row = binary.AppendVarint(row, int64(n))
		}
		for _, chosen := range c.Chosen {
			row = binary.LittleEndian.AppendUint64(binary.AppendUvarint(row, uint64(chosen.Product)), math.Float64bits(chosen.Transactions))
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
	p, losses := make([]float64, m), make([]float64, m)
	observed, predicted := make([]float64, m), make([]float64, m) // within one assortment
	for _, occasions := range t.byAssortment {
		clear(observed)
		clear(predicted)
		size := 1
		if model.byAssortment {
			size = len(occasions)
		}
		for alike := range slices.Chunk(occasions, size) {
			model.predict(t.Occasion(alike[0]), p)
			floats.AddScaled(predicted, t.addLosses(&s, alike, p, losses, observed), p)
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

// addLosses scores occasions that share the probabilities p, adds their counts to observed, and returns their sum.
func (t *testPart) addLosses(s *scores, occasions []int, p, losses, observed []float64) (transactions float64) {
	clear(losses) // each is worked out when it is first needed
	likeliest, hits := slices.Max(p), 0.0
	for _, i := range occasions {
		draw := t.drawOf[i]
		for _, chosen := range t.Occasion(i).Chosen {
			j, n := chosen.Product, chosen.Transactions
			if losses[j] == 0 {
				losses[j] = -math.Log(p[j])
			}
			s.draws.Losses[draw] += n * losses[j]
			observed[j], transactions = observed[j]+n, transactions+n
			if p[j] == likeliest {
				hits += n
			} else if p[j] == 0 {
				s.impossible += n
			}
			if !t.draws.Clustered {
				draw++
			}
		}
	}
	s.accuracy += hits / float64(floats.Count(func(chance float64) bool { return chance == likeliest }, p))
	return transactions
}
