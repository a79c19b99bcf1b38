package stages

import (
	"math"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

// Compare returns the paired test-loss difference of every ordered pair of the models, which are
// named by their fits' keys.
//
// The standard error is that of a mean of independent draws. A draw is a transaction, or a whole
// assortment where the split drew assortments. It is NaN with a single draw or an infinite loss.
func Compare(parts *Parts, models map[string]choice.Model) []record.Difference {
	test := parts.Test
	if test.Len() == 0 {
		return nil
	}
	cells := observedCells(test)
	losses := map[string][]float64{}
	for key, model := range models {
		losses[key] = cellLosses(model, test, cells)
	}
	var differences []record.Difference
	for key, own := range losses {
		for other, theirs := range losses {
			if key < other {
				mean, stdErr := pairedMean(cells, own, theirs, parts.clustered)
				differences = append(differences,
					record.Difference{Fit: key, Other: other, Mean: mean, StdErr: stdErr},
					record.Difference{Fit: other, Other: key, Mean: 0 - mean, StdErr: stdErr})
			}
		}
		differences = append(differences, record.Difference{Fit: key, Other: key})
	}
	return differences
}

// cell is the transactions that chose one product from one assortment.
type cell struct {
	row, product int
	count        float64
}

func observedCells(t *choice.Table) (cells []cell) {
	for i := range t.Len() {
		_, counts := t.Row(i)
		for j, count := range counts {
			if count > 0 {
				cells = append(cells, cell{i, j, count})
			}
		}
	}
	return cells
}

func cellLosses(model choice.Model, t *choice.Table, cells []cell) []float64 {
	losses, p := make([]float64, len(cells)), make([]float64, len(t.Products()))
	for k, c := range cells {
		if k == 0 || c.row != cells[k-1].row {
			offered, _ := t.Row(c.row)
			model.Predict(offered, p)
		}
		losses[k] = -math.Log(p[c.product])
	}
	return losses
}

func pairedMean(cells []cell, own, theirs []float64, clustered bool) (mean, stdErr float64) {
	var n float64
	for k, c := range cells {
		n += c.count
		mean += c.count * (own[k] - theirs[k])
	}
	mean /= n

	var squares, draws, cluster float64
	for k, c := range cells {
		deviation := own[k] - theirs[k] - mean
		if !clustered {
			squares, draws = squares+c.count*deviation*deviation, draws+c.count
			continue
		}
		if cluster += c.count * deviation; k+1 == len(cells) || cells[k+1].row != c.row {
			squares, draws, cluster = squares+cluster*cluster, draws+1, 0
		}
	}
	if draws <= 1 {
		return mean, math.NaN()
	}
	return mean, math.Sqrt(squares*draws/(draws-1)) / n
}
