"""Prints a table's rows as JSON, as an independent reader sees them: read-table.py READER FOLDER SQL"""

import base64
import json
import math
import os
import sys
import warnings

import pyarrow as pa
import pyarrow.dataset


def plain(value, kind):
    """The value as ProtoJSON spells it, so that nothing is rounded on the way to JavaScript."""
    if value is None:
        return None
    if pa.types.is_struct(kind):
        return {f.name: plain(value[f.name], f.type) for f in kind if value[f.name] is not None}
    if pa.types.is_map(kind):
        return {key: plain(item, kind.item_type) for key, item in value}
    if isinstance(value, list):
        return [plain(item, kind.value_type) for item in value]
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    if pa.types.is_int64(kind) or pa.types.is_decimal(kind):
        return str(value)
    if pa.types.is_temporal(kind):
        return value.isoformat().replace("+00:00", "Z")
    return value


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
