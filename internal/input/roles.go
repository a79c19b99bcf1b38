package input

import "slices"

// Role is what a column means.
type Role string

// The roles in sales and choice tables, which --column can give.
const (
	Store      Role = "store"
	Week       Role = "week"
	Date       Role = "date"
	Year       Role = "year"
	Category   Role = "category"
	Vendor     Role = "vendor"
	VendorName Role = "vendor-name"
	Item       Role = "item"
	ItemName   Role = "item-name"
	Brand      Role = "brand"
	UPC        Role = "upc"
	Units      Role = "units"
	Dollars    Role = "dollars"

	Case        Role = "case"
	Alternative Role = "alt"
	Chosen      Role = "choice"
	Available   Role = "available"
	Count       Role = "count"
)

// The roles that only IRI's files have.
const (
	System     Role = "SY"
	Generation Role = "GE"
	Advert     Role = "F"
	Display    Role = "D"
	Reduction  Role = "PR"
	Household  Role = "PANID"
)

func roleNames() []string {
	var names []string
	for _, r := range []Role{Store, Week, Date, Year, Category, Vendor, VendorName, Item, ItemName, Brand, UPC, Units, Dollars, Case, Alternative, Chosen, Available, Count} {
		names = append(names, string(r))
	}
	slices.Sort(names)
	return names
}
