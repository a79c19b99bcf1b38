package external

import (
	"iter"
	"slices"

	"github.com/choicelab/choicelab/choice"
)

// negligible is less than any real count. Rounding leaves less than this once folds have divided a fractional count.
const negligible = 1e-9

// folded yields the training occasions, each with the fold that validates on it, counting from 1, or else 0.
//
// One column can only say which fold a transaction is in if it is in no other. So where the folds are drawn
// several times over, these are those of the first round. And where they divide an occasion's transactions,
// each further piece is an occasion of its own with a new id, so that no occasion has a product twice.
func (t Task) folded() iter.Seq2[choice.Occasion, int] {
	left := map[int][]choice.Count{} // by occasion: the transactions that are in no fold yet
	lastID := 0
	for i := range t.Train.Len() {
		c := t.Train.Occasion(i)
		left[c.ID], lastID = slices.Clone(c.Chosen), max(lastID, c.ID)
	}
	for i := range t.Test.Len() {
		lastID = max(lastID, t.Test.Occasion(i).ID)
	}

	type piece struct {
		fold   int
		chosen []choice.Count
	}
	pieces := map[int][]piece{}
	for k, fold := range t.Folds {
		if !fitsIn(fold.Test, left) {
			break
		}
		for i := range fold.Test.Len() {
			c := fold.Test.Occasion(i)
			for _, taken := range c.Chosen {
				left[c.ID][placeOf(left[c.ID], taken.Product)].Transactions -= taken.Transactions
			}
			pieces[c.ID] = append(pieces[c.ID], piece{k + 1, c.Chosen})
		}
	}

	return func(yield func(choice.Occasion, int) bool) {
		for i := range t.Train.Len() {
			c := t.Train.Occasion(i)
			all := pieces[c.ID]
			rest := slices.DeleteFunc(left[c.ID], func(n choice.Count) bool { return n.Transactions < negligible })
			if len(rest) > 0 {
				all = append(all, piece{0, rest})
			}
			for k, p := range all {
				if k > 0 {
					lastID++
					c.ID = lastID
				}
				c.Chosen = p.chosen
				if !yield(c, p.fold) {
					return
				}
			}
		}
	}
}

// fitsIn reports whether all of a fold's transactions are among those left.
func fitsIn(fold *choice.Observations, left map[int][]choice.Count) bool {
	for i := range fold.Len() {
		c := fold.Occasion(i)
		for _, wanted := range c.Chosen {
			if at := placeOf(left[c.ID], wanted.Product); at < 0 || left[c.ID][at].Transactions < wanted.Transactions-negligible {
				return false
			}
		}
	}
	return true
}

func placeOf(counts []choice.Count, product int) int {
	return slices.IndexFunc(counts, func(n choice.Count) bool { return n.Product == product })
}
