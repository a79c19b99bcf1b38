package sql

import "embed"

// ETL holds the steps that turn ingested tables into assortment and observations tables. etl/job.sql lists them.
//
//go:embed etl/*.sql
var ETL embed.FS
