"""Prints, as JSON, what pyarrow and delta-rs find in a table of one file: examine-file.py JOB, where JOB is JSON."""

import json
import math
import os
import sys

import pyarrow as pa
import pyarrow.parquet
from deltalake import DeltaTable, QueryBuilder

sys.dont_write_bytecode = True
from plain_values import plain


def slots(value, path):
    """What a leaf holds for one value. An empty list takes a null slot."""
    if value is None or value == []:
        return [None]
    if not path:
        return [value]
    if path[0] == "list":
        return [slot for item in value for slot in slots(item, path[2:])]
    return slots(value[path[0]], path[1:])


def faults(chunk, held):
    values = [value for value in held if value is not None]
    statistics = chunk.statistics
    if chunk.num_values != len(held):
        yield f"{chunk.num_values} slots, not {len(held)}"
    if statistics.null_count != len(held) - len(values):
        yield f"{statistics.null_count} nulls, not {len(held) - len(values)}"
    has_order = bool(values) and not any(isinstance(value, float) and math.isnan(value) for value in values)
    if statistics.has_min_max != has_order:
        yield "bounds are missing" if has_order else "bounds of values that have no order"
    elif has_order:
        if not (statistics.min == min(values) or (is_long(min(values)) and statistics.min < min(values))):
            yield f"least {statistics.min!r}, not {min(values)!r}"
        if not (statistics.max == max(values) or (is_long(max(values)) and statistics.max > max(values))):
            yield f"greatest {statistics.max!r}, not {max(values)!r}"


def is_long(value):
    """Whether a shorter value may stand for it as a bound."""
    return isinstance(value, (str, bytes)) and len(value.encode() if isinstance(value, str) else value) > 64


def chunks(file):
    """Each chunk, with what is false in its statistics."""
    for group in range(file.num_row_groups):
        rows = file.read_row_group(group).to_pylist()
        for column in range(file.metadata.num_columns):
            chunk = file.metadata.row_group(group).column(column)
            path = chunk.path_in_schema.split(".")
            held = [slot for row in rows for slot in slots(row, path)]
            yield {"path": chunk.path_in_schema, "type": chunk.physical_type, "encodings": chunk.encodings, "faults": list(faults(chunk, held))}


def spelled(table):
    row_type = pa.struct(table.schema)
    return [plain(row, row_type) for row in table.to_pylist()]


def query(sql):
    """By delta-rs's own engine, which prunes by statistics and bloom filters."""
    return pa.table(QueryBuilder().register("t", DeltaTable(job["table"])).execute(sql).read_all())


job = json.loads(sys.argv[1])
tables = {name: pa.parquet.ParquetFile(path).read() for name, path in {"pyarrow": job["file"], **job["copies"]}.items()}
tables["delta-rs"] = query("select * from t order by id")
found = {
    "rows": {name: spelled(table) for name, table in tables.items()},
    "counts": {row["name"]: row["n"] for row in query(job["counts"]).to_pylist()},
    "chunks": list(chunks(pa.parquet.ParquetFile(job["file"]))),
}
print(json.dumps(found), flush=True)
# The readers' threads can abort an orderly exit.
os._exit(0)
