package store

import (
	"context"
	"encoding/json"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/record"
)

func (r *Recorder) addDataset(b *batch, d *record.Dataset) {
	features, _ := json.Marshal(append([]choice.Feature{}, d.Features...)) // texts and flags always have a JSON form
	d.ID = b.exec(`INSERT INTO dataset
		VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, nullif(?, 0), nullif(?, 0), nullif(?, 0), ?)`,
		r.id, d.Category, d.Weeks, d.PlaceboSeed, d.Start, d.Split,
		len(d.Products), d.Assortments, d.Transactions, d.FloorLoss, d.Table,
		d.Observations, string(features), d.Occasions, d.Stores, d.Shoppers, d.Separates)
	for position, p := range d.Products {
		b.exec(`INSERT INTO product VALUES (?, ?, ?, nullif(?, ''), ?, nullif(?, 0), nullif(?, 0), ?)`,
			d.ID, p.ID, position, p.Label, p.Transactions, p.MeanPrice, p.MeanCost, p.Pooled)
	}
}

// Datasets returns a run's datasets, without the placebo's, by category and window.
func (s *Store) Datasets(ctx context.Context, run int64) (datasets []record.Dataset, err error) {
	type stored struct {
		record.Dataset
		features []byte
	}
	found, err := collect(ctx, s.db, func(d *stored) []any {
		return []any{&d.ID, &d.Category, &d.Weeks, &d.Start, &d.Split,
			&d.Assortments, &d.Transactions, &d.FloorLoss, &d.Table, &d.Path,
			&d.Observations, &d.ObservationsPath, &d.features, &d.Occasions, &d.Stores, &d.Shoppers, &d.Separates}
	}, `SELECT id, category, weeks, start, split, assortments, transactions, floor_loss, parquet, coalesce(summed.path, ''),
			observations, coalesce(observed.path, ''), features,
			coalesce(occasions, 0), coalesce(stores, 0), coalesce(shoppers, 0), separates
		FROM dataset
		LEFT JOIN parquet summed ON summed.key = dataset.parquet
		LEFT JOIN parquet observed ON observed.key = observations
		WHERE run = ? AND placebo_seed = 0 ORDER BY category, weeks`, run)
	if err != nil {
		return nil, err
	}
	for _, d := range found {
		if err := json.Unmarshal(d.features, &d.Features); err != nil {
			return nil, err
		}
		d.Products, err = collect(ctx, s.db, func(p *record.Product) []any {
			return []any{&p.ID, &p.Label, &p.Transactions, &p.MeanPrice, &p.MeanCost, &p.Pooled}
		}, `SELECT id, coalesce(label, ''), transactions, coalesce(mean_price, 0), coalesce(mean_cost, 0), pooled
			FROM product WHERE dataset = ? ORDER BY position`, d.ID)
		if err != nil {
			return nil, err
		}
		datasets = append(datasets, d.Dataset)
	}
	return datasets, nil
}
