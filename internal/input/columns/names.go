package columns

import (
	"slices"
	"strings"
	"sync"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/cells"
)

// naming gives a role's usual names, folded, in tiers. A name of an earlier tier wins over
// one of a later tier. Two columns of the same tier leave the choice to the user.
type naming struct {
	role  input.Role
	tiers []string
}

var (
	storeNames = naming{input.Store, []string{
		"store storeid storenumber storeno storenum storenbr storecode storekey irikey",
		"shop shopid outletid location locationid branch branchid site siteid", "storename outlet",
	}}
	vendorNames = naming{input.Vendor, []string{
		"vendor vend vendorid vendornumber vendorno vendornum vendornbr vendorcode",
		"manufacturer manufacturerid supplier supplierid", "vendorname manufacturername suppliername",
	}}
	itemNames = naming{input.Item, []string{
		"item itemid itemnumber itemno itemnum itemnbr itemcode", "sku skuid", "product productid productcode",
	}}
	brandNames = naming{input.Brand, []string{"brand", "brandname", "brandid"}}
	upcNames   = naming{input.UPC, []string{"upc upca upccode upcnumber colupc", "gtin ean barcode"}}
)

// productNames are, for each kind of product, the columns that can tell it and name it.
var productNames = map[input.Role][]naming{
	input.Vendor: {vendorNames, upcNames, {input.VendorName, []string{"vendorname", "manufacturername", "suppliername"}}},
	input.Item: {
		itemNames, upcNames, vendorNames,
		{input.ItemName, []string{"itemname", "itemdescription", "productname", "description"}},
	},
	input.Brand: {brandNames},
}

var salesNames = []naming{
	storeNames,
	{input.Date, []string{
		"date saledate salesdate transactiondate orderdate invoicedate businessdate",
		"weekstart weekstarting weekstartdate weekbeginning weekof weekend weekending weekenddate weekendingdate weekdate",
	}},
	{input.Week, []string{"week weekid weeknumber weekno weeknum weeknbr wk isoweek yearweek"}},
	{input.Year, []string{"year isoyear yr"}},
	{input.Category, []string{"category productcategory", "categoryname", "categoryid categorycode categorynumber"}},
	{input.Units, []string{"units unitssold unitsales salesunits qty qtysold quantity quantitysold bottlessold", "move"}},
	{input.Dollars, []string{"dollars dollarsales saledollars salesdollars", "revenue salesamount salesvalue", vagueNames}},
	priceNames,
	{input.Bundle, []string{"prmult"}},
	{input.Cost, []string{"unitcost costperunit", "cost", rowCostNames}},
	{input.Shopper, []string{shopperNames}},
}

const (
	vagueNames   = "sales amount" // of money, of units or of what a pack holds
	rowCostNames = "totalcost cogs costofgoodssold"
	shopperNames = "shopper shopperid panid household householdid householdkey householdcode"
	// unitsLikeNames are too vague to be taken for units, but may be meant so.
	unitsLikeNames = vagueNames + " " + soldNames + " count volume demand n number pieces pcs orders"
	soldNames      = "sold numsold numbersold itemssold movement moved unitsmoved"
	// outcomeNames are of columns that grow with what sold.
	outcomeNames = "units quantity move sales dollars revenue netsales grosssales share marketshare choice chosen"
)

var priceNames = naming{input.Price, []string{
	"unitprice priceperunit", "price", "saleprice sellprice sellingprice shelfprice retailprice itemprice lineitemprice",
}}

// timeNames serve only where there is neither a date nor a week, since beside one they mean a part of it.
var timeNames = naming{input.Date, []string{"datetime timestamp", "day"}}

const (
	caseNames        = "case caseid chid obs obsid observation observationid choiceid situation choicesituation customid"
	alternativeNames = "alt altid alts alternative alternativeid"
)

var (
	choiceNames = []naming{
		{input.Chosen, []string{"choice chosen", "selected", "depvar"}},
		{input.Category, []string{"category"}},
		{input.Count, []string{"count"}},
		{input.Shopper, []string{shopperNames, "respondent respondentid respid customerid personid"}},
	}
	longNames = []naming{
		{input.Case, []string{caseNames, "id ids individual", "idcase"}},
		{input.Alternative, []string{alternativeNames, "product productid option mode modeid item"}},
		{input.Available, []string{"available availability avail av offered"}},
		priceNames,
	}
	// countNames serve a long table that has no choice column.
	countNames = naming{input.Count, []string{"count", "counts choices freq frequency n"}}
	// choiceCostNames serve only beside a price, since without one the cost is what the shopper pays.
	choiceCostNames = naming{input.Cost, []string{"unitcost", "cost"}}
)

// The columns of IRI's files.
var (
	upcPartNames = []naming{
		{input.System, []string{"sy"}}, {input.Generation, []string{"ge"}},
		{input.Vendor, []string{"vend"}}, {input.Item, []string{"item"}},
	}
	tradeNames = []naming{
		{input.Store, []string{"irikey"}}, {input.Week, []string{"week"}},
		{input.Units, []string{"units"}}, {input.Dollars, []string{"dollars"}},
	}
	promotionNames = []naming{{input.Advert, []string{"f"}}, {input.Display, []string{"d"}}, {input.Reduction, []string{"pr"}}}
	panelNames     = []naming{{input.Shopper, []string{"panid"}}, {input.UPC, []string{"colupc"}}}
	stubNames      = []naming{{input.VendorName, []string{"l4"}}, {input.Brand, []string{"l5"}}}
)

var usualNames = sync.OnceValue(func() map[string]bool {
	names := map[string]bool{}
	all := slices.Concat(salesNames, choiceNames, longNames, upcPartNames)
	for _, namings := range productNames {
		all = append(all, namings...)
	}
	for _, n := range all {
		for name := range strings.FieldsSeq(strings.Join(n.tiers, " ")) {
			names[name] = true
		}
	}
	return names
})

// isUsualName is a quick test that most rows of data fail, and that some name in every header passes.
func isUsualName(name string) bool { return usualNames()[cells.Fold(name)] }

// isAmong reports whether a column's name is one of some folded names.
func isAmong(name, names string) bool {
	return slices.Contains(strings.Fields(names), cells.Fold(name))
}

// NamesID reports whether a column's name is a usual one for the id of a store or a product.
func NamesID(name string) bool {
	return slices.ContainsFunc([]naming{storeNames, vendorNames, itemNames, upcNames}, func(n naming) bool {
		return isAmong(name, strings.Join(n.tiers, " "))
	})
}
