package sales

import (
	"fmt"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/table"
)

// productColumn returns the function that reads a row's product.
func (r *tableReader) productColumn() (func(*table.Row) (uint64, error), error) {
	product := r.Options.ProductRole()
	switch {
	case product == input.Item && r.Columns.Has(input.Item) && r.Columns.Has(input.Vendor):
		return r.itemsOfVendors()
	case r.Columns.Has(product):
		return r.IDColumn(product).Code, nil
	case product == input.Vendor:
		return r.upcColumn().vendor, nil
	}
	return r.upcColumn().written, nil
}

// itemsOfVendors reads items by their own ids, except those that several vendors use,
// since vendors may each number their items from one. These become VENDOR-ITEM.
func (r *tableReader) itemsOfVendors() (func(*table.Row) (uint64, error), error) {
	items, vendors := r.IDColumn(input.Item), r.IDsAt(r.Columns.Places(input.Vendor))
	owner, shared := map[uint64]uint64{}, map[uint64]bool{}
	err := r.Survey(func(row *table.Row) error {
		i, itemErr := items.Code(row)
		v, vendorErr := vendors.Code(row)
		if first, seen := owner[i]; itemErr == nil && vendorErr == nil {
			if owner[i] = v; seen && first != v {
				shared[i] = true
			}
		}
		if len(owner) > cells.MaxIDs {
			return fmt.Errorf("the file has more than the limit of %d items", cells.MaxIDs)
		}
		return nil
	})
	if len(shared) > 0 {
		r.Warn("%d item ids are used by more than one vendor, and become VENDOR-ITEM (--column vendor= keeps each as one product)",
			len(shared))
	}
	return func(row *table.Row) (uint64, error) {
		i, err := items.Code(row)
		if err != nil || !shared[i] {
			return i, err
		}
		v, err := vendors.Code(row)
		if err != nil {
			return 0, err
		}
		return r.IDs.Code(r.IDs.ID(v) + "-" + r.IDs.ID(i))
	}, err
}
