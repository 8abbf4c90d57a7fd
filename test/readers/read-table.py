"""Prints a table's rows as JSON, as an independent reader sees them: read-table.py READER FOLDER SQL"""

import json
import os
import sys
import warnings

import pyarrow as pa
import pyarrow.dataset

sys.dont_write_bytecode = True
from plain_values import plain


def read(reader, folder, sql):
    if reader == "pyarrow":
        return pyarrow.dataset.dataset(folder, format="parquet", partitioning="hive").to_table()
    from deltalake import DeltaTable, QueryBuilder

    if reader == "deltalake":
        return DeltaTable(folder).to_pyarrow_table()
    query = QueryBuilder().register("t", DeltaTable(folder))
    return pa.table(query.execute(sql).read_all())


warnings.simplefilter("ignore", DeprecationWarning)
table = read(*sys.argv[1:])
row_type = pa.struct(table.schema)
print(json.dumps([plain(row, row_type) for row in table.to_pylist()]), flush=True)
# The readers' threads can abort an orderly exit.
os._exit(0)
