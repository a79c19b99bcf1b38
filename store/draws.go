package store

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"

	"github.com/choicelab/choicelab/internal/record"
)

func addDraws(b *batch, fit int64, d record.Draws) {
	if d.Part != "" {
		b.exec(`INSERT OR IGNORE INTO test_part VALUES (?, ?, ?)`, d.Part, d.Clustered, packDoubles(d.Transactions))
		b.exec(`REPLACE INTO fit_draws VALUES (?, ?, ?)`, fit, d.Part, packDoubles(d.Losses))
	}
}

// Draws returns the test losses of fits, draw by draw, by the fits' keys. A fit that was not tested has none,
// and nor has one that the first release stored.
func (s *Store) Draws(ctx context.Context, keys ...string) (map[string]record.Draws, error) {
	list, err := json.Marshal(keys)
	if err = errors.Join(err, s.flush(ctx)); err != nil {
		return nil, err
	}
	type stored struct {
		record.Draws
		key                  string
		transactions, losses []byte
	}
	found, err := collect(ctx, s.db, func(d *stored) []any {
		return []any{&d.key, &d.Part, &d.Clustered, &d.transactions, &d.losses}
	}, `
		SELECT fit.key, part, clustered, transactions, losses
		FROM fit JOIN fit_draws ON fit = id JOIN test_part ON test_part.key = part
		WHERE fit.key IN (SELECT value FROM json_each(?))`, string(list))
	draws := map[string]record.Draws{}
	for _, d := range found {
		d.Transactions, d.Losses = unpackDoubles(d.transactions), unpackDoubles(d.losses)
		draws[d.key] = d.Draws
	}
	return draws, err
}

func packDoubles(values []float64) []byte {
	packed := make([]byte, 0, 8*len(values))
	for _, v := range values {
		packed = binary.LittleEndian.AppendUint64(packed, math.Float64bits(v))
	}
	return packed
}

func unpackDoubles(packed []byte) []float64 {
	values := make([]float64, len(packed)/8)
	for i := range values {
		values[i] = math.Float64frombits(binary.LittleEndian.Uint64(packed[8*i:]))
	}
	return values
}
