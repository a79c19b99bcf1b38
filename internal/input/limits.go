package input

// Limits, all far above real use. They keep time and memory bounded on damaged or hostile files.
// Those on lines, columns and workbooks are in package table.
const (
	// MaxProducts is the most products in one category of a choice file, or in one count table.
	MaxProducts = 5_000

	maxRows       = 2_000_000_000 // in one file
	maxIDBytes    = 256
	maxIDs        = 1_000_000 // distinct ids in one file that are not plain numbers
	maxCategories = 10_000
	maxCases      = 5_000_000  // in one long file
	maxOffers     = 20_000_000 // rows of one long file, and products over a choice file's distinct assortments
	maxJSONDepth  = 100
	maxZipEntries = 100_000

	// A packed file may grow to freeBytes, plus maxRatio times its size, but not beyond maxUnpacked.
	freeBytes   = 256 << 20
	maxRatio    = 300
	maxUnpacked = 256 << 30
)
