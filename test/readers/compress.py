"""Compresses each line of hex on standard input in every way, and prints the results as JSON."""

import bz2
import gzip
import json
import lzma
import struct
import sys

import cramjam
import pyarrow


def raw_snappy(data):
    return pyarrow.compress(data, "snappy", asbytes=True)


def blocks(data, size):
    packed = [raw_snappy(data[at : at + size]) for at in range(0, len(data), size)]
    return b"".join(struct.pack(">I", len(block)) + block for block in packed)


def hadoop(data):
    groups = [data[at : at + 200_000] for at in range(0, len(data), 200_000)]
    return b"".join(struct.pack(">I", len(group)) + blocks(group, 70_000) for group in groups)


def lz4(data, **options):
    compressor = cramjam.lz4.Compressor(**options)
    compressor.compress(data)
    return compressor.finish()


CODECS = {
    "gzip": gzip.compress,
    "zstd": cramjam.zstd.compress,
    "bzip2": lambda data: bz2.compress(data, 1),
    "xz": lambda data: lzma.compress(data, preset=1),
    "lz4 by Arrow": lambda data: pyarrow.compress(data, "lz4", asbytes=True),
    "lz4 linked": lambda data: lz4(data, block_linked=True, content_checksum=True),
    "lz4 independent": lambda data: lz4(data, block_linked=False, content_checksum=True),
    "snappy framed": cramjam.snappy.compress,
    "snappy raw": raw_snappy,
    "snappy raw by Rust": cramjam.snappy.compress_raw,
    "snappy hadoop": hadoop,
    "snappy java": lambda data: b"\x82SNAPPY\0" + struct.pack(">II", 1, 1) + blocks(data, 32_768),
}

inputs = [bytes.fromhex(line) for line in sys.stdin]
json.dump({name: [bytes(pack(data)).hex() for data in inputs] for name, pack in CODECS.items()}, sys.stdout)
