"""Writes a Parquet file's rows again, with pyarrow's own bloom filters: write-filters.py FROM TO DISTINCT"""

import sys

import pyarrow.parquet as pq

source, target, distinct = sys.argv[1:]
file = pq.ParquetFile(source)
options = {column.path: {"ndv": int(distinct), "fpp": 0.01} for column in file.schema}
pq.write_table(file.read(), target, store_decimal_as_integer=True, bloom_filter_options=options)
