"""Writes the records of test/fixtures/formats with Apache Thrift's own library and with fastavro: write-formats.py FOLDER"""

import copy
import datetime as dt
import json
import os
import struct
import sys
from decimal import Decimal

import fastavro
from thrift.protocol.TBinaryProtocol import TBinaryProtocol
from thrift.protocol.TCompactProtocol import TCompactProtocol
from thrift.Thrift import TType as T
from thrift.transport.TTransport import TMemoryBuffer

FIXTURES = os.path.join(os.path.dirname(__file__), "..", "fixtures", "formats")
folder = sys.argv[1]

PEOPLE = [
    {"name": "Ana", "id": 1, "phone": []},
    {"name": "Felix", "id": 2, "phone": [{"number": "555-0101", "type": "WORK"}, {"number": "555-0102", "type": "MOBILE"}]},
    {"name": "Zoë", "id": -3, "phone": [{"number": "555-0103", "type": "HOME"}]},
]

# A Thrift value is its type and a function that writes it.
def scalar(kind, method):
    return lambda value: (kind, lambda out: getattr(out, method)(value))

flag, i8, i16, i32, i64 = (scalar(k, m) for k, m in [(T.BOOL, "writeBool"), (T.BYTE, "writeByte"), (T.I16, "writeI16"), (T.I32, "writeI32"), (T.I64, "writeI64")])
real, text, blob = scalar(T.DOUBLE, "writeDouble"), scalar(T.STRING, "writeString"), scalar(T.STRING, "writeBinary")

def record(fields):
    def write(out):
        out.writeStructBegin("")
        for number, (kind, write_value) in fields.items():
            out.writeFieldBegin("", kind, number)
            write_value(out)
            out.writeFieldEnd()
        out.writeFieldStop()
        out.writeStructEnd()
    return T.STRUCT, write

def container(kind, name, types, items):
    def write(out):
        getattr(out, f"write{name}Begin")(*types, len(items) // len(types))
        for _, write_item in items:
            write_item(out)
        getattr(out, f"write{name}End")()
    return kind, write

def phone(each):
    return record({1: text(each["number"]), 2: i32(["MOBILE", "HOME", "WORK"].index(each["type"]))})

THRIFT = {
    "people": [record({1: text(p["name"]), 2: i32(p["id"]), 3: container(T.LIST, "List", [T.STRUCT], [phone(each) for each in p["phone"]])}) for p in PEOPLE],
    "columns": [record({10: text(f"a{n}"), 20: text(f"b{n}"), 30: text(f"c{n}")}) for n in range(2)],
    "everything": [
        record({
            1: flag(False), 2: i8(-128), 3: i16(-32768), 4: i32(2**31 - 1), 5: i64(-(2**63)), 6: real(-0.1), 7: text("\U0001f600 and more than twelve"),
            8: blob(b"\x00\xff"), 9: i32(77), 10: container(T.SET, "Set", [T.I16], [i16(n) for n in range(16)]),
            11: container(T.MAP, "Map", [T.STRING, T.LIST], [text("k"), container(T.LIST, "List", [T.BOOL], [flag(True), flag(False)])]),
            12: container(T.MAP, "Map", [T.STRUCT, T.DOUBLE], [phone(PEOPLE[2]["phone"][0]), real(1.5)]),
            13: record({2: i64(2**53 + 1)}), 14: i32(0), 15: container(T.LIST, "List", [T.STRING], []), 16: record({}),
            17: record({1: i32(1), 2: record({1: i32(2)})}),
            300: container(T.MAP, "Map", [T.I32, T.I64], [i32(2), i64(-1), i32(2), i64(-5)]),
        }),
        record({1: flag(True)}),
    ],
}
for name, records in THRIFT.items():
    for protocol, make in {"binary": TBinaryProtocol, "compact": TCompactProtocol}.items():
        encoded = []
        for _, write in records:
            buffer = TMemoryBuffer()
            write(make(buffer))
            encoded.append(buffer.getvalue())
        for framing, prefix in {"none": lambda _: b"", "u32be": lambda each: struct.pack(">I", len(each))}.items():
            with open(os.path.join(folder, f"{name}.{protocol}.{framing}"), "wb") as file:
                file.write(b"".join(prefix(each) + each for each in encoded))

def avro(name, schema, records, codec="null"):
    with open(os.path.join(folder, name), "wb") as file:
        fastavro.writer(file, schema, records, codec=codec, sync_interval=1)

def load(name):
    with open(os.path.join(FIXTURES, name)) as file:
        return json.load(file)

UTC = dt.timezone.utc
EVERYTHING = {
    "flag": True, "large": -(2**63), "ratio": 0.5, "real": float("inf"), "text": "é", "blob": b"\x00\xff", "code": b"ok", "kind": "B",
    "day": dt.date(1, 1, 1), "millis": dt.datetime(1969, 12, 31, 23, 59, 59, 999000, UTC), "micros": dt.datetime(9999, 12, 31, 23, 59, 59, 999999, UTC),
    "price": Decimal("-1234567890123456789012345.67"), "cents": Decimal("-0.05"), "choice": {"n": 1, "next": {"n": 2, "next": None}},
    "lists": {"a": [1, None]}, "region": "north",
}
SECOND = {**EVERYTHING, "large": 2**53 + 1, "text": None, "micros": None, "choice": "word", "lists": {}}
avro("people.avro", load("person.avsc"), PEOPLE, "deflate")
for codec in ("null", "deflate", "snappy", "zstandard"):
    avro(f"everything.{codec}", load("everything.avsc"), [EVERYTHING, SECOND], codec)

# An older schema: fields in another order, one renamed since, one missing, one more, an int for a long, another symbol.
older = copy.deepcopy(load("everything.avsc"))
fields = {field["name"]: field for field in older["fields"]}
fields["text"].update(name="old_text", aliases=[])
fields["kind"]["type"]["symbols"] = ["GONE", "B", "OTHER"]
fields["real"]["type"] = "int"
older["fields"] = [field for field in reversed(older["fields"]) if field["name"] != "region"] + [{"name": "dropped", "type": "string"}]
avro("everything.older", older, [{**EVERYTHING, "old_text": "was", "kind": "GONE", "real": 7, "dropped": "x"}])
fields["millis"]["type"]["logicalType"] = "timestamp-micros"
avro("everything.other-unit", older, [{**EVERYTHING, "old_text": "was", "real": 7, "dropped": "x"}])
