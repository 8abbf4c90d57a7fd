"""Writes Parquet files of unusual types into a folder, one for each case: write-file.py FOLDER"""

import sys
from datetime import datetime
from decimal import Decimal

import pyarrow as pa
import pyarrow.parquet as pq

EDGES = [datetime(1, 1, 1, 0, 0, 0, 1), None, datetime(9999, 12, 31, 23, 59, 59, 999999)]
ITEM = pa.struct([pa.field("seen", pa.timestamp("us", "UTC"), False)])


def write(name, column, values, kind, required=False, metadata=None, **options):
    schema = pa.schema([pa.field(column, kind, not required)], metadata)
    pq.write_table(pa.table([pa.array(values, kind)], schema=schema), f"{sys.argv[1]}/{name}.parquet", **options)


INT96 = {"use_deprecated_int96_timestamps": True}
write("int96", "ts", EDGES, pa.timestamp("us"), **INT96)
write("plain int96", "ts", EDGES, pa.timestamp("us"), use_dictionary=False, data_page_version="2.0", **INT96)
write("millis", "ts", [-1, None, 253402300799999], pa.timestamp("ms", "UTC"))
write("nanos", "ts", [-1000, None, 1000], pa.timestamp("ns", "UTC"))
write("narrow decimal", "big", [Decimal(7), None], pa.decimal128(5), store_decimal_as_integer=True)
write("scaled decimal", "big", [Decimal("-7.00"), None], pa.decimal128(38, 2))
write("wide decimal", "big", [Decimal(2**64 - 1), Decimal(-1)], pa.decimal256(50))
write("unsigned", "big", [2**64 - 1], pa.uint64())
write("short", "id", [-3, 4], pa.int16(), required=True)
write("float", "d", [0.5, None], pa.float32())
write("dictionary", "text", ["a", None, "a"], pa.dictionary(pa.int8(), pa.string()))
write("large", "text", ["a", None], pa.large_string())
write("view", "text", ["a", None], pa.string_view())
write("list names", "items", [[{"seen": 5}], [], None], pa.large_list(pa.field("x", ITEM, False)), use_compliant_nested_type=False, **INT96)
write("map", "by_name", [[("k", {"seen": 5})], None], pa.map_(pa.string(), ITEM))
write("required field", "item", [None, {"seen": 5}], ITEM, **INT96)
write("null type", "text", [None], pa.null())
write("empty column", "note", [None], pa.string())
write("recent legacy", "ts", [5], pa.timestamp("us"), metadata={"org.apache.spark.legacyINT96": ""}, **INT96)
for codec in ["snappy", "gzip", "brotli", "lz4", "zstd", "none"]:
    write(codec, "id", [1, 2, 3], pa.int32(), compression=codec, write_statistics=False, row_group_size=2)

write("odd nanos", "ts", [1], pa.timestamp("ns", "UTC"))
write("odd int96", "ts", [1], pa.timestamp("ns"), **INT96)
write("far millis", "ts", [2**62], pa.timestamp("ms", "UTC"))
write("twelve bytes", "ts", [b"x" * 12], pa.binary(12))
write("long as time", "ts", [1], pa.int64())
write("fraction", "big", [Decimal("7.50")], pa.decimal128(10, 2))
write("long", "id", [2**31], pa.int64())
write("float as integer", "id", [1.0], pa.float32())
write("bad text", "text", [b"\xff"], pa.binary())
write("scalar as list", "items", [1], pa.int32())
write("inner column", "items", [[{"more": 1}]], pa.list_(pa.struct([("more", pa.int32())])))
write("early legacy", "ts", EDGES, pa.timestamp("us"), metadata={"org.apache.spark.legacyINT96": ""}, **INT96)
