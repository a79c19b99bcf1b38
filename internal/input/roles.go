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
	Bundle     Role = "bundle" // how many units the price is for

	Price   Role = "price"
	Cost    Role = "cost"
	Shopper Role = "shopper"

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
)

// Roles are those that --column can give, in the order in which they are shown.
var Roles = []Role{
	Category, Store, Date, Week, Year, Vendor, VendorName, Item, ItemName, Brand, UPC, Units, Dollars,
	Case, Alternative, Chosen, Available, Count, Price, Bundle, Cost, Shopper,
}

func roleNames() []string {
	var names []string
	for _, role := range Roles {
		names = append(names, string(role))
	}
	slices.Sort(names)
	return names
}

// UnknownCategory is that of the rows whose category is empty.
const UnknownCategory = "unknown"
