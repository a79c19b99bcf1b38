package input

import (
	"slices"
	"strings"
	"sync"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// role is what a column means.
type role string

// The roles in sales and choice tables, which --column can give.
const (
	store      role = "store"
	week       role = "week"
	date       role = "date"
	year       role = "year"
	category   role = "category"
	vendor     role = "vendor"
	vendorName role = "vendor-name"
	item       role = "item"
	itemName   role = "item-name"
	brand      role = "brand"
	upc        role = "upc"
	units      role = "units"
	dollars    role = "dollars"

	choiceCase  role = "case"
	alternative role = "alt"
	chosen      role = "choice"
	available   role = "available"
	count       role = "count"
)

// The roles that only IRI's files have.
const (
	system     role = "SY"
	generation role = "GE"
	feature    role = "F"
	display    role = "D"
	reduction  role = "PR"
	household  role = "PANID"
)

// naming gives a role's usual names, folded, in tiers. A name of an earlier tier wins over
// one of a later tier. Two columns of the same tier leave the choice to the user.
type naming struct {
	role  role
	tiers []string
}

var salesNames = []naming{
	{store, []string{
		"store storeid storenumber storeno storenum storenbr storecode storekey irikey",
		"shop shopid outletid location locationid branch branchid site siteid", "storename outlet",
	}},
	{date, []string{
		"date saledate salesdate transactiondate orderdate invoicedate businessdate",
		"weekstart weekstarting weekstartdate weekbeginning weekof weekend weekending weekenddate weekendingdate weekdate",
	}},
	{week, []string{"week weekid weeknumber weekno weeknum weeknbr wk isoweek yearweek"}},
	{year, []string{"year isoyear yr"}},
	{category, []string{"category productcategory", "categoryname", "categoryid categorycode categorynumber"}},
	{vendor, []string{
		"vendor vend vendorid vendornumber vendorno vendornum vendornbr vendorcode",
		"manufacturer manufacturerid supplier supplierid", "vendorname manufacturername suppliername",
	}},
	{vendorName, []string{"vendorname", "manufacturername", "suppliername"}},
	{item, []string{"item itemid itemnumber itemno itemnum itemnbr itemcode", "sku skuid", "product productid productcode"}},
	{itemName, []string{"itemname", "itemdescription", "productname", "description"}},
	{brand, []string{"brand", "brandname", "brandid"}},
	{upc, []string{"upc upca upccode upcnumber colupc", "gtin ean barcode"}},
	{units, []string{"units unitssold unitsales salesunits qty qtysold quantity quantitysold bottlessold", "move"}},
	{dollars, []string{"dollars dollarsales saledollars salesdollars", "revenue salesamount salesvalue", "sales amount"}},
}

// timeNames serve only where there is neither a date nor a week, since beside one they mean a part of it.
var timeNames = naming{date, []string{"datetime timestamp", "day"}}

var choiceNames = []naming{
	{choiceCase, []string{"case caseid chid obs obsid observation observationid choiceid situation choicesituation customid", "id ids individual"}},
	{alternative, []string{"alt altid alts alternative alternativeid", "product productid option mode modeid item"}},
	{chosen, []string{"choice chosen", "selected"}},
	{available, []string{"available availability avail av offered"}},
	{category, []string{"category"}},
	{count, []string{"count"}},
}

var (
	upcNames   = []naming{{system, []string{"sy"}}, {generation, []string{"ge"}}, {vendor, []string{"vend"}}, {item, []string{"item"}}}
	tradeNames = []naming{{store, []string{"irikey"}}, {week, []string{"week"}}, {units, []string{"units"}}, {dollars, []string{"dollars"}}}
	promoNames = []naming{{feature, []string{"f"}}, {display, []string{"d"}}, {reduction, []string{"pr"}}}
	panelNames = []naming{{household, []string{"panid"}}, {upc, []string{"colupc"}}}
	stubNames  = []naming{{vendorName, []string{"l4"}}, {brand, []string{"l5"}}}
)

func roleNames() []string {
	var names []string
	for _, n := range slices.Concat(salesNames, choiceNames) {
		names = append(names, string(n.role))
	}
	slices.Sort(names)
	return slices.Compact(names)
}

var usualNames = sync.OnceValue(func() map[string]bool {
	names := map[string]bool{}
	for _, n := range slices.Concat(salesNames, choiceNames, upcNames) {
		for name := range strings.FieldsSeq(strings.Join(n.tiers, " ")) {
			names[name] = true
		}
	}
	return names
})

// isUsualName is a quick test that most rows of data fail, and that some name in every header passes.
func isUsualName(name string) bool { return usualNames()[fold(name)] }

// fold keeps only a name's letters and digits, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}
