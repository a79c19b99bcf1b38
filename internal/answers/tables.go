package answers

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/answers/demand"
	"github.com/choicelab/choicelab/stages"
)

// countTable reads the whole dataset's assortments, which every workspace has.
func (s *Selection) countTable(ctx context.Context) (*choice.Table, error) {
	whole := s.dataset
	whole.Split = "none"
	parts, err := stages.Split(ctx, s.inWorkspace(whole.Path), whole, 0, 0)
	if err != nil {
		return nil, unreadable(err)
	}
	return parts.Train, nil
}

// replay reads the whole dataset's occasions, to ask the fit about.
func (s *Selection) replay(context.Context) (*demand.Replay, error) {
	return nil, usagef("experiment %q has no features", s.run.Experiment)
}

func (s *Selection) inWorkspace(path string) string {
	return filepath.Join(s.Workspace, filepath.FromSlash(path))
}

func unreadable(err error) error {
	return fmt.Errorf("cannot read the dataset's table (running the experiment again rebuilds it): %w", err)
}
