package sql

import "embed"

// ETL holds the steps from ingested tables to pooled store-weeks, as etl/NAME.sql.
//
//go:embed etl/*.sql
var ETL embed.FS
