package sql

import "embed"

// ETL holds the steps that cut a window out of ingested tables and choose its products, as etl/NAME.sql.
//
//go:embed etl/*.sql
var ETL embed.FS
