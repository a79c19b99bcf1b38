package input

// Limits, all far above real use. They keep time and memory bounded on damaged or hostile files.
// Those on lines, columns and workbooks are in package table.
const (
	// MaxProducts is the most products in one category of a choice file, or in one count table.
	MaxProducts = 5_000

	MaxRows       = 2_000_000_000 // in one file
	MaxCategories = 10_000
	MaxCases      = 5_000_000  // in one long file
	MaxOffers     = 20_000_000 // rows of one long file
	MaxLevels     = 200        // values of a text feature
	MaxJSONDepth  = 100
	MaxZipEntries = 100_000

	// A packed file may grow to FreeBytes, plus MaxRatio times its size, but not beyond MaxUnpacked.
	FreeBytes   = 256 << 20
	MaxRatio    = 300
	MaxUnpacked = 256 << 30
)
