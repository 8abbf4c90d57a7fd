"""Does the step on each line of input to a table with delta-rs, and prints its rows."""

import json
import os
import sys

import pyarrow as pa
from deltalake import DeltaTable, QueryBuilder, write_deltalake
from plain_values import plain


def select(folder, sql):
    return pa.table(QueryBuilder().register("t", DeltaTable(folder)).execute(sql).read_all())


def with_ids(rows, ids):
    return rows.set_column(rows.schema.get_field_index("id"), "id", pa.array(ids, pa.int32()))


def change(folder, step):
    table = DeltaTable(folder)
    if step == "delete":
        table.delete("id = 2")
    elif step == "update":
        for key, updates in {1: {"text": "'changed'"}, 3: {"part": "'moved'"}, 5: {"ts": "NULL"}}.items():
            table.update(updates, predicate=f"id = {key}")
    elif step == "merge":
        source = with_ids(select(folder, "select * from t where id in (7, 9) order by id"), [7, 1009])
        merge = table.merge(source, "t.id = s.id", source_alias="s", target_alias="t")
        merge.when_matched_update({"text": "'changed'"}).when_not_matched_insert_all().execute()
    elif step == "optimize":
        table.optimize.compact()
    elif step == "add column":
        row = with_ids(select(folder, "select * from t where id = 4"), [1004])
        write_deltalake(folder, row.append_column("note", pa.array(["keep me"])), mode="append", schema_mode="merge")
    elif step == "checkpoint":
        table.create_checkpoint()
    elif step == "checkpoint with statistics as a struct":
        table.alter.set_table_properties(
            {"delta.checkpoint.writeStatsAsJson": "false", "delta.checkpoint.writeStatsAsStruct": "true"}
        )
        DeltaTable(folder).create_checkpoint()
    elif step != "read":
        raise ValueError(step)


for line in sys.stdin:
    request = json.loads(line)
    change(**request)
    rows = select(request["folder"], "select * from t")
    print("ROWS", json.dumps([plain(row, pa.struct(rows.schema)) for row in rows.to_pylist()]), flush=True)
# The reader's threads can abort an orderly exit.
os._exit(0)
