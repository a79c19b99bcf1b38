package store

import (
	"context"
	"sync"
)

// backlog holds writes that nobody waits for. A commit must wait for the disk, or for a file server,
// which takes longer than a small fit. So fits are gathered, and committed together: four times
// a second while a run lasts, and before anything that could need them.
type backlog struct {
	committing sync.Mutex // keeps the commits in order

	mu     sync.Mutex
	writes []func(*batch)
	err    error // of a commit that failed. Later writes may depend on the lost ones, so they fail too
}

// writeSoon is write without the wait. Its error is that of an earlier commit.
func (s *Store) writeSoon(fill func(*batch)) error {
	s.backlog.mu.Lock()
	defer s.backlog.mu.Unlock()
	if s.backlog.err == nil {
		s.backlog.writes = append(s.backlog.writes, fill)
	}
	return s.backlog.err
}

// flush commits the backlog in one transaction.
func (s *Store) flush(ctx context.Context) error {
	s.backlog.committing.Lock()
	defer s.backlog.committing.Unlock()
	s.backlog.mu.Lock()
	writes, err := s.backlog.writes, s.backlog.err
	s.backlog.writes = nil
	s.backlog.mu.Unlock()
	if len(writes) == 0 {
		return err
	}
	err = s.commit(ctx, func(b *batch) {
		for i := 0; i < len(writes) && b.err == nil; i++ {
			writes[i](b)
		}
	})
	if err != nil {
		s.backlog.mu.Lock()
		defer s.backlog.mu.Unlock()
		s.backlog.writes, s.backlog.err = nil, err
	}
	return err
}
