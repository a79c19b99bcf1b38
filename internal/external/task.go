package external

import (
	"cmp"
	"encoding/json"
	"iter"
	"os"
	"path/filepath"

	"github.com/choicelab/choicelab/choice"
	"github.com/choicelab/choicelab/internal/parquetfile"
)

// Task is one seed of one dataset.
type Task struct {
	Category string
	Weeks    int // zero for data without weeks
	Seed     int
	choice.ObservationSplit
	Folds []choice.ObservationSplit // of the training part
}

func (t Task) write(folder string) error {
	described := struct {
		Category string   `json:"category"`
		Weeks    *int     `json:"weeks"`
		Seed     int      `json:"seed"`
		Features []string `json:"features"`
	}{Category: t.Category, Seed: t.Seed, Features: []string{}}
	if t.Weeks > 0 {
		described.Weeks = &t.Weeks
	}
	for _, feature := range t.Train.Features() {
		described.Features = append(described.Features, feature.Name)
	}
	text, err := json.MarshalIndent(described, "", "  ")
	if err != nil {
		return err
	}
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return err
	}
	test := func(yield func(choice.Occasion, int) bool) {
		for i := range t.Test.Len() {
			if !yield(t.Test.Occasion(i), 0) {
				return
			}
		}
	}
	return cmp.Or(
		os.WriteFile(filepath.Join(folder, "task.json"), append(text, '\n'), 0o666),
		t.writeTable(filepath.Join(folder, "train.parquet"), t.folded(), true),
		t.writeTable(filepath.Join(folder, "test.parquet"), test, false),
	)
}

// writeTable writes a row for each occasion and offered product. Without the choices, nothing in it depends on them.
func (t Task) writeTable(path string, occasions iter.Seq2[choice.Occasion, int], withChoices bool) error {
	id, week, test := parquetfile.Int64("occasion"), parquetfile.Int32("week").Nullable(), parquetfile.Flag("test")
	store, shopper := parquetfile.String("store").Nullable(), parquetfile.String("shopper").Nullable()
	product, transactions, fold := parquetfile.String("product"), parquetfile.Float("transactions"), parquetfile.Int32("fold")

	columns := []parquetfile.Column{id, store, shopper, week, test, product}
	if withChoices {
		columns = append(columns, transactions)
	}
	var features []*parquetfile.Number[float64]
	for _, feature := range t.Train.Features() {
		column := parquetfile.Float(feature.Name)
		features, columns = append(features, column), append(columns, column)
	}
	if withChoices {
		columns = append(columns, fold)
	}
	w, err := parquetfile.Create(path, parquetfile.Format{}, columns...)
	if err != nil {
		return err
	}

	counts := make([]float64, len(t.Train.Products()))
	for c, number := range occasions {
		clear(counts)
		for _, chosen := range c.Chosen {
			counts[chosen.Product] = chosen.Transactions
		}
		for j, name := range t.Train.Products() {
			if !c.Offered[j] {
				continue
			}
			id.Add(int64(c.ID))
			addKnown(store, c.Store, c.Store != "")
			addKnown(shopper, c.Shopper, c.Shopper != "")
			addKnown(week, int32(c.Week), t.Weeks > 0)
			test.Add(!withChoices)
			product.Add(name)
			for k, column := range features {
				column.Add(c.Values[j*len(features)+k])
			}
			if withChoices {
				transactions.Add(counts[j])
				fold.Add(int32(number))
			}
			if err := w.EndRows(1); err != nil {
				return cmp.Or(err, w.Close())
			}
		}
	}
	return w.Close()
}

type nullable[T string | int32] interface {
	Add(T)
	AddNull()
}

func addKnown[T string | int32](column nullable[T], value T, known bool) {
	if known {
		column.Add(value)
	} else {
		column.AddNull()
	}
}
