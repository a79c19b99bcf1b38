package answers

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/stages"
)

// countTable reads the whole dataset from its assortment table, which every workspace has.
func (s *Selection) countTable(ctx context.Context) (*choice.Table, error) {
	observations, err := stages.ReadObservations(ctx, s.inWorkspace(s.dataset.Path), s.dataset)
	if err != nil {
		return nil, unreadable(err)
	}
	return observations.Collapse(), nil
}

// replay reads the whole dataset's occasions with their features, to ask the fit about.
func (s *Selection) replay(ctx context.Context) (*demand.Replay, error) {
	observations, err := stages.ReadObservations(ctx, s.inWorkspace(s.dataset.ObservationsPath), s.dataset)
	if err != nil {
		return nil, unreadable(err)
	}
	return demand.New(s.fit, observations), nil
}

func (s *Selection) inWorkspace(path string) string {
	return filepath.Join(s.Workspace, filepath.FromSlash(path))
}

func unreadable(err error) error {
	return fmt.Errorf("cannot read the dataset's table (running the experiment again rebuilds it): %w", err)
}
