package stages

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

// scores are a model's metrics on a table, each a mean over transactions. They are NaN if it is empty.
type scores struct {
	loss float64
	// accuracy is how often the likeliest product was the one chosen. Tied products share the credit.
	accuracy float64
	// shareError is ½ Σ |predicted − observed share| within an assortment:
	// the part of its demand that is put on the wrong products.
	shareError float64
	shares     []record.Share
	impossible float64 // transactions given probability zero
}

func score(model choice.Model, t *choice.Table) (s scores) {
	total := t.Transactions()
	for _, id := range t.Products() {
		s.shares = append(s.shares, record.Share{Product: id})
	}
	p := make([]float64, len(s.shares))
	for i := range t.Len() {
		offered, counts := t.Row(i)
		model.Predict(offered, p)
		n, likeliest := floats.Sum(counts), slices.Max(p)
		var hits, tied float64
		for j, count := range counts {
			if count > 0 {
				s.loss -= count * math.Log(p[j])
			}
			if p[j] == 0 {
				s.impossible += count
			}
			if p[j] == likeliest {
				hits, tied = hits+count, tied+1
			}
			s.shareError += math.Abs(n*p[j]-count) / 2
			s.shares[j].Observed += count / total
			s.shares[j].Predicted += n * p[j] / total
		}
		s.accuracy += hits / tied
	}
	s.loss, s.accuracy, s.shareError = s.loss/total, s.accuracy/total, s.shareError/total
	return s
}
