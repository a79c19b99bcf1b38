package record

import "math"

// Draws is a fit's test loss, split into the independent draws that its test part is made of.
// Two fits with the same Part were tested on the same transactions, and can be compared draw by draw.
type Draws struct {
	Part string // a checksum of the test part and its clusters; empty if there is none
	// Clustered says that each entry is one draw: a whole store, say. Otherwise it is so many transactions
	// with the same loss, and each of those is a draw.
	Clustered    bool
	Transactions []float64
	Losses       []float64 // summed over the entry's transactions
}

// Mean returns the loss per transaction and its standard error, which is NaN with a single draw or an infinite loss.
func (d Draws) Mean() (mean, stdErr float64) {
	var total float64
	for i, n := range d.Transactions {
		total, mean = total+n, mean+d.Losses[i]
	}
	mean /= total

	var squares, draws float64
	for i, n := range d.Transactions {
		deviation := d.Losses[i] - n*mean
		if d.Clustered {
			n = 1
		}
		squares, draws = squares+deviation*deviation/n, draws+n
	}
	if draws <= 1 {
		return mean, math.NaN()
	}
	return mean, math.Sqrt(squares*draws/(draws-1)) / total
}

// Less returns the paired differences from another fit's losses on the same part.
func (d Draws) Less(other Draws) Draws {
	own := d.Losses
	d.Losses = make([]float64, len(own))
	for i, loss := range own {
		d.Losses[i] = loss - other.Losses[i]
	}
	return d
}

// Differences compares every ordered pair of the fits, which are named by their keys and share a test part.
func Differences(fits map[string]Draws) (differences []Difference) {
	for key, own := range fits {
		for other, theirs := range fits {
			if key < other {
				mean, stdErr := own.Less(theirs).Mean()
				differences = append(differences,
					Difference{Fit: key, Other: other, Mean: mean, StdErr: stdErr},
					Difference{Fit: other, Other: key, Mean: 0 - mean, StdErr: stdErr})
			}
		}
		differences = append(differences, Difference{Fit: key, Other: key})
	}
	return differences
}
