package input

// Limits, all far above real use. They keep time and memory bounded on damaged or hostile files.
// Those on lines, columns and workbooks are in package table.
const (
	// MaxProducts is the most products in one category of a choice file, or in one count table.
	MaxProducts = 5_000

	MaxRows       = 2_000_000_000 // in one file
	MaxCategories = 10_000
	MaxCases      = 5_000_000  // in one long file
	MaxOffers     = 20_000_000 // rows of one long file, and products over a choice file's distinct assortments
	MaxJSONDepth  = 100
	MaxZipEntries = 100_000

	// A packed file may grow to freeBytes, plus maxRatio times its size, but not beyond maxUnpacked.
	FreeBytes   = 256 << 20
	MaxRatio    = 300
	MaxUnpacked = 256 << 30
)
