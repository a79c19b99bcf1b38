package answers

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/internal/input/lists"
	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// prediction is a table of probabilities in the making. With changes, it also has those before them.
type prediction struct {
	*Selection
	changes []demand.Change
	rows    record.Rows
}

func (s *Selection) newPrediction(changes []string, leading ...string) (*prediction, error) {
	p := &prediction{Selection: s, rows: record.Rows{Columns: append(leading, "product", "probability")}}
	for _, text := range changes {
		change, err := s.parseChange(text)
		if err != nil {
			return nil, usagef("--change %s: %w", text, err)
		}
		p.changes = append(p.changes, change)
	}
	if len(changes) > 0 {
		p.rows.Columns = append(p.rows.Columns, "before")
	}
	p.rows.Columns = append(p.rows.Columns, "label")
	return p, nil
}

// Predict returns the probabilities for one assortment, given as a list of ids or names. Any features are at each
// product's mean, before the changes, which are spelled as for --change.
func (s *Selection) Predict(ctx context.Context, offer string, changes []string) (record.Rows, error) {
	p, err := s.newPrediction(changes)
	if err != nil {
		return record.Rows{}, err
	}
	offered, err := s.markFlag("offer", offer)
	if err != nil {
		return record.Rows{}, err
	}
	if err := p.addAssortment(ctx, offered); err != nil {
		return record.Rows{}, UsageError{err}
	}
	for _, c := range p.changes {
		if c.Product != demand.Every && !offered[c.Product] {
			s.Tell("warning: %s is not offered, so its %s changes nothing", s.dataset.Products[c.Product].ID, c.Column)
		}
	}
	p.checkChanges(ctx, offered)
	return s.withoutUnusedLabels(p.rows), nil
}

// PredictFile is Predict for each assortment in a file.
func (s *Selection) PredictFile(ctx context.Context, path string, changes []string) (record.Rows, error) {
	p, err := s.newPrediction(changes, "assortment")
	if err != nil {
		return record.Rows{}, err
	}
	err = lists.Offers(path, func(products []string) error {
		offered, err := s.mark(products)
		if err != nil {
			return err
		}
		return p.addAssortment(ctx, offered, record.Text(s.ids(offered)))
	})
	if err != nil {
		return record.Rows{}, err
	}
	p.checkChanges(ctx, s.everyProduct())
	return s.withoutUnusedLabels(p.rows), nil
}

// checkChanges holds the changes against the data, for a prediction that has no other need of it.
func (p *prediction) checkChanges(ctx context.Context, offered []bool) {
	if len(p.changes) == 0 {
		return
	}
	if replay, err := p.replay(ctx); err != nil {
		p.Tell("warning: cannot tell how far the changes are from the data: %v", err)
	} else {
		p.warnOfUnseenValues(replay, p.changes, offered)
	}
}

// PredictReplay returns each product's share of all the dataset's occasions, with the changes and before them.
func (s *Selection) PredictReplay(ctx context.Context, changes []string) (record.Rows, error) {
	p, err := s.newPrediction(changes)
	if err != nil {
		return record.Rows{}, err
	}
	replay, err := s.replay(ctx)
	if err != nil {
		return record.Rows{}, err
	}
	if err := p.addReplay(ctx, replay, s.everyProduct()); err != nil {
		return record.Rows{}, err
	}
	s.warnOfUnseenValues(replay, p.changes, s.everyProduct())
	return s.withoutUnusedLabels(p.rows), nil
}

// addAssortment adds a row for each product offered, after any leading cells.
func (p *prediction) addAssortment(ctx context.Context, offered []bool, leading ...record.Cell) error {
	if outside := p.outside(); outside >= 0 {
		offered[outside] = true
	}
	if !slices.Contains(offered, true) {
		return errors.New("nothing is offered, and this data has no outside option")
	}
	replay := demand.OneShelf(p.fit, p.fit.Products(), p.fit.Features(), offered, p.fit.MeanValues())
	return p.addReplay(ctx, replay, offered, leading...)
}

func (p *prediction) addReplay(ctx context.Context, replay *demand.Replay, shown []bool, leading ...record.Cell) error {
	after, err := replay.Shares(ctx, p.changes...)
	if err != nil {
		return usagef("--change: %w", err)
	}
	before, err := replay.Shares(ctx)
	if err != nil {
		return err
	}
	for j, product := range p.dataset.Products {
		if !shown[j] {
			continue
		}
		cells := append(slices.Clone(leading), record.Text(product.ID), record.Real(after[j]))
		if len(p.changes) > 0 {
			cells = append(cells, record.Real(before[j]))
		}
		p.rows.Add(append(cells, record.Text(product.Label))...)
	}
	return nil
}

// warnOfUnseenValues says where a change takes a product's column, or its mean, out of the data's range.
func (s *Selection) warnOfUnseenValues(replay *demand.Replay, changes []demand.Change, offered []bool) {
	for _, c := range changes {
		var first string
		beyond := 0
		for j, product := range s.dataset.Products {
			if c.Kind == demand.SetLevel || !offered[j] || c.Product != j && c.Product != demand.Every {
				continue
			}
			seen, has := replay.Seen(c.Column, j)
			changed := c.Number
			if c.Kind == demand.Multiply {
				changed *= seen.Mean
			}
			if has && (changed < seen.Low || changed > seen.High) {
				beyond++
				if beyond == 1 {
					first = fmt.Sprintf("the data has %s with %s from %.4g to %.4g, so the answer at %.4g is an extrapolation",
						productName(product), c.Column, seen.Low, seen.High, changed)
				}
			}
		}
		if beyond == 1 {
			s.Tell("warning: %s", first)
		} else if beyond > 1 {
			s.Tell("warning: %s, as it is for %s", first, spell.Count(beyond-1, "other product"))
		}
	}
}
