"""Our Parquet files in other readers, and other writers' files in ours."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

CHOICES = "case,alt,choice,price\n1,bus,1,2\n1,car,0,5\n2,bus,0,2\n2,car,1,3\n3,bus,1,1\n3,car,0,4\n"


def test_every_table_opens_alike_in_pyarrow_pandas_and_polars(lab, sales, tmp_path):
    (tmp_path / "modes.csv").write_text(CHOICES)
    lab.run(tmp_path / "modes.csv", models="mnl", features="price", split="none", seeds=1)
    lab.run(sales, models="mnl", weeks="all", count="units", features="price", seeds=1)

    totals = {}
    for path in (lab.path / "tables").rglob("*.parquet"):
        table = pq.read_table(path)
        assert pl.read_parquet(path).to_dicts() == table.to_pylist()
        assert pd.read_parquet(path).shape == table.shape
        assert b"choicelab.format" in pq.read_metadata(path).metadata
        counts = table["units" if path.parent.name == "sales" else "transactions"]
        totals[path.parent.name] = totals.get(path.parent.name, 0) + sum(counts.to_pylist())
    units = int(sales["units"].sum())
    assert totals == {"sales": units, "choices": 3, "observations": units + 3, "assortments": units + 3}


def by_pyarrow(types=None, **options):
    def write(frame, path):
        table = pa.Table.from_pandas(frame)
        for name, kind in (types or {}).items():
            table = table.set_column(table.column_names.index(name), name, table[name].cast(kind))
        pq.write_table(table, path, **options)

    return write


def by_polars(types=None, **options):
    return lambda frame, path: pl.from_pandas(frame).cast(types or {}).write_parquet(path, **options)


WRITERS = {
    "pandas": lambda frame, path: frame.iloc[::-1].astype({"vendor": "category", "units": "Int32"}).to_parquet(path),
    "pandas, partitioned": lambda frame, path: frame.to_parquet(path, partition_cols=["category"]),
    "pyarrow": by_pyarrow(),
    "pyarrow, other types": by_pyarrow({"date": pa.date32(), "dollars": pa.decimal128(9, 2), "units": pa.uint16()}),
    "pyarrow, as Spark would": by_pyarrow(use_deprecated_int96_timestamps=True, version="1.0", compression="gzip"),
    "pyarrow, small pages": by_pyarrow(data_page_version="2.0", row_group_size=7, compression="brotli"),
    "polars": by_polars(),
    "polars, other types": by_polars({"date": pl.Date, "vendor": pl.Categorical, "dollars": pl.Decimal(9, 2)}),
    "polars, lz4": by_polars({"dollars": pl.Float32, "units": pl.Int16}, compression="lz4", row_group_size=50),
    "polars, partitioned": by_polars(partition_by="category"),
}


@pytest.mark.parametrize("writer", WRITERS)
def test_files_of_other_writers_are_read_right(lab, sales, tmp_path, writer):
    WRITERS[writer](sales, tmp_path / "sales.parquet")
    lab.run(tmp_path / "sales.parquet", models="none", weeks=[2, "all"], count="units")

    for weeks in (2, 6):
        sums = sales[sales["date"] < sales["date"].min() + pd.Timedelta(weeks=weeks)].groupby("vendor")
        products = lab.table("products", category="tea", weeks=weeks).query("transactions > 0").set_index("product")
        assert products["transactions"].to_dict() == sums["units"].sum().to_dict()
        prices = sums["dollars"].sum() / sums["units"].sum()
        assert products["mean_price"].to_dict() == pytest.approx(prices.to_dict())
