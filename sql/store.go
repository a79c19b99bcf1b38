// Package sql embeds the project's SQL: etl/ builds the Parquet tables in DuckDB, migrations/
// defines the SQLite store, queries/ answers questions from it, report/ feeds the HTML report,
// and upkeep/ merges and prunes stores.
package sql

import "embed"

// Store holds the folders migrations, queries, report and upkeep.
//
//go:embed migrations queries report upkeep
var Store embed.FS
