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

var salesNames = []naming{
	{input.Store, []string{
		"store storeid storenumber storeno storenum storenbr storecode storekey irikey",
		"shop shopid outletid location locationid branch branchid site siteid", "storename outlet",
	}},
	{input.Date, []string{
		"date saledate salesdate transactiondate orderdate invoicedate businessdate",
		"weekstart weekstarting weekstartdate weekbeginning weekof weekend weekending weekenddate weekendingdate weekdate",
	}},
	{input.Week, []string{"week weekid weeknumber weekno weeknum weeknbr wk isoweek yearweek"}},
	{input.Year, []string{"year isoyear yr"}},
	{input.Category, []string{"category productcategory", "categoryname", "categoryid categorycode categorynumber"}},
	{input.Vendor, []string{
		"vendor vend vendorid vendornumber vendorno vendornum vendornbr vendorcode",
		"manufacturer manufacturerid supplier supplierid", "vendorname manufacturername suppliername",
	}},
	{input.VendorName, []string{"vendorname", "manufacturername", "suppliername"}},
	{input.Item, []string{"item itemid itemnumber itemno itemnum itemnbr itemcode", "sku skuid", "product productid productcode"}},
	{input.ItemName, []string{"itemname", "itemdescription", "productname", "description"}},
	{input.Brand, []string{"brand", "brandname", "brandid"}},
	{input.UPC, []string{"upc upca upccode upcnumber colupc", "gtin ean barcode"}},
	{input.Units, []string{"units unitssold unitsales salesunits qty qtysold quantity quantitysold bottlessold", "move"}},
	{input.Dollars, []string{"dollars dollarsales saledollars salesdollars", "revenue salesamount salesvalue", "sales amount"}},
}

// timeNames serve only where there is neither a date nor a week, since beside one they mean a part of it.
var timeNames = naming{input.Date, []string{"datetime timestamp", "day"}}

var choiceNames = []naming{
	{input.Case, []string{"case caseid chid obs obsid observation observationid choiceid situation choicesituation customid", "id ids individual"}},
	{input.Alternative, []string{"alt altid alts alternative alternativeid", "product productid option mode modeid item"}},
	{input.Chosen, []string{"choice chosen", "selected"}},
	{input.Available, []string{"available availability avail av offered"}},
	{input.Category, []string{"category"}},
	{input.Count, []string{"count"}},
}

var (
	upcNames       = []naming{{input.System, []string{"sy"}}, {input.Generation, []string{"ge"}}, {input.Vendor, []string{"vend"}}, {input.Item, []string{"item"}}}
	tradeNames     = []naming{{input.Store, []string{"irikey"}}, {input.Week, []string{"week"}}, {input.Units, []string{"units"}}, {input.Dollars, []string{"dollars"}}}
	promotionNames = []naming{{input.Advert, []string{"f"}}, {input.Display, []string{"d"}}, {input.Reduction, []string{"pr"}}}
	panelNames     = []naming{{input.Household, []string{"panid"}}, {input.UPC, []string{"colupc"}}}
	stubNames      = []naming{{input.VendorName, []string{"l4"}}, {input.Brand, []string{"l5"}}}
)

var usualNames = sync.OnceValue(func() map[string]bool {
	names := map[string]bool{}
	for _, n := range slices.Concat(salesNames, choiceNames, upcNames) {
		for name := range strings.FieldsSeq(strings.Join(n.tiers, " ")) {
			names[name] = true
		}
	}
	return names
})

// IsUsualName is a quick test that most rows of data fail, and that some name in every header passes.
func IsUsualName(name string) bool { return usualNames()[cells.Fold(name)] }
