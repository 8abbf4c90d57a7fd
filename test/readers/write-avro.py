"""Writes Avro files with fastavro into the folder given, and beside each what fastavro reads from it as table.avsc."""

import json
import random
import sys
from pathlib import Path

import fastavro

folder = Path(sys.argv[1])
rng = random.Random(9)


def record(name, **fields):
    spelt = [{"name": key, **(value if isinstance(value, dict) and "default" in value and "symbols" not in value else {"type": value})} for key, value in fields.items()]
    return {"type": "record", "name": name, "fields": spelt}


def write(name, schema, rows, codec="null"):
    with open(folder / name, "wb") as file:
        fastavro.writer(file, schema, rows, codec=codec, sync_interval=500)


def item(*symbols, **more):
    return record("Item", kind={"type": "enum", "name": "Kind", "symbols": symbols, "default": "OTHER"}, **more)


writer = record(
    "Order",
    coupon="string",
    items={"type": "array", "items": item("NEW", "A", "OTHER", size="int", gone="double")},
    id="int",
    mag={"type": ["float", "null"], "default": None},
    tags={"type": "map", "values": "int"},
)
table = record(
    "Order",
    id=["null", "int"],
    mag={"type": ["double", "null"], "default": None},
    tags={"type": "map", "values": "double"},
    items={"type": "array", "items": item("OTHER", "A", size=["null", "double"], added={"type": ["null", "string"], "default": "x"})},
)
rows = [
    {
        "coupon": "c" * rng.randrange(300),
        "items": [{"kind": rng.choice(["NEW", "A", "OTHER"]), "size": rng.randrange(-(2**31), 2**31), "gone": 1.0} for _ in range(rng.randrange(4))],
        "id": number,
        "mag": rng.choice([None, rng.randrange(1000) / 8]),
        "tags": {f"k{key}": rng.randrange(-99, 99) for key in range(rng.randrange(3))},
    }
    for number in range(200)
]
for codec in ["null", "bzip2", "xz"]:
    write(f"{codec}.avro", writer, rows, codec)
(folder / "table.avsc").write_text(json.dumps(table))
with open(folder / "null.avro", "rb") as file:
    (folder / "resolved.json").write_text(json.dumps(list(fastavro.reader(file, table))))
(folder / "written.json").write_text(json.dumps(rows))
(folder / "replaced.json").write_text(str(sum(any(each["kind"] == "NEW" for each in row["items"]) for row in rows)))

for unit, count in [("millis", 1_700_000_000_123), ("micros", 1_700_000_000_123_000), ("nanos", 1_700_000_000_123_000_000)]:
    schema = record("T", at=["null", {"type": "long", "logicalType": f"timestamp-{unit}"}])
    (folder / f"{unit}.avsc").write_text(json.dumps(schema))
    write(f"{unit}.avro", schema, [{"at": count}])
    write(f"fine-{unit}.avro", schema, [{"at": count + 1}])
