// Package generate writes synthetic sales in the layout of the IRI Academic Dataset, drawn from a
// known choice model. The same settings give the same bytes.
package generate

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/suggest"
)

// Config says what to generate. The zero value gives the sample.
type Config struct {
	Seed uint64 `json:"seed"`
	// Size is "tiny", "sample", "medium" or "year". It sets the counts below that are left at zero.
	Size       string `json:"size"`
	Categories int    `json:"categories"`
	Stores     int    `json:"stores"`
	Weeks      int    `json:"weeks"`
	// Rows is the rough total. It sets the number of stores, or their size if Stores is given too.
	Rows int64 `json:"rows"`
	// Model is the true model: "low-rank-halo" or "mnl".
	Model string `json:"model"`
	// Prices adds price changes and promotions that the true model reads, and shoppers who buy nothing.
	Prices bool `json:"prices,omitempty"`
}

const (
	lowRankHalo = "low-rank-halo"
	mnl         = "mnl"

	usualRows = 76 // per category, store and week, as in IRI's 2007
	mostRows  = 2000
	maxStores = 1_000_000
	maxWeeks  = 313 // from 2007 to the end of IRI's last year
)

var sizes = map[string]Config{
	"tiny":   {Categories: 2, Stores: 10, Weeks: 8},
	"sample": {Categories: 3, Stores: 60, Weeks: 52},
	"medium": {Categories: 8, Stores: 400, Weeks: 52},
	"year":   {Categories: 31, Stores: 2000, Weeks: 52},
}

// Validate reports settings that cannot be generated.
func (c Config) Validate() error {
	if _, known := sizes[c.Size]; !known && c.Size != "" {
		return suggest.Unknown("size", c.Size, slices.Sorted(maps.Keys(sizes)))
	}
	if models := []string{lowRankHalo, mnl}; c.Model != "" && !slices.Contains(models, c.Model) {
		return suggest.Unknown("true model", c.Model, models)
	}
	switch {
	case min(c.Categories, c.Stores, c.Weeks) < 0 || c.Rows < 0:
		return errors.New("categories, stores, weeks and rows cannot be negative")
	case c.Categories > len(input.IRICategories):
		return fmt.Errorf("%d categories asked for, and IRI has %d", c.Categories, len(input.IRICategories))
	case c.Weeks > maxWeeks:
		return fmt.Errorf("%d weeks asked for, and IRI has %d from 2007 on", c.Weeks, maxWeeks)
	}
	switch c = c.complete(); {
	case c.Stores > maxStores:
		return fmt.Errorf("that takes %d stores, and the most is %d", c.Stores, maxStores)
	case c.rowsPerStoreWeek() > mostRows:
		return fmt.Errorf("%d rows need more stores: one store has at most %d rows a week in a category", c.Rows, mostRows)
	}
	return nil
}

// complete fills in the settings that were left at zero.
func (c Config) complete() Config {
	c.Size, c.Model = cmp.Or(c.Size, "sample"), cmp.Or(c.Model, lowRankHalo)
	size := sizes[c.Size]
	c.Categories, c.Weeks = cmp.Or(c.Categories, size.Categories), cmp.Or(c.Weeks, size.Weeks)
	perStore := int64(c.Categories * c.Weeks * usualRows)
	if c.Rows > 0 {
		size.Stores = int(max(1, c.Rows/perStore))
	}
	c.Stores = cmp.Or(c.Stores, size.Stores)
	c.Rows = cmp.Or(c.Rows, int64(c.Stores)*perStore)
	return c
}

func (c Config) rowsPerStoreWeek() float64 {
	return float64(c.Rows) / float64(c.Categories*c.Stores*c.Weeks)
}
