"""Writes the tables that TPC-H query 3 and TPC-DS query 55 read, as Parquet: generate.py tpch|tpcds SCALE FOLDER"""

import os
import subprocess
import sys

suite, scale, folder = sys.argv[1:]
os.makedirs(folder, exist_ok=True)

if suite == "tpch":
    command = os.path.join(os.path.dirname(sys.executable), "tpchgen-cli")
    subprocess.run([command, "parquet", "-s", scale, "--tables", "customer,orders,lineitem", "--output-dir", folder], check=True, stdout=sys.stderr)
else:
    import glob

    import duckdb
    import duckdb_extension_tpcds

    (extension,) = glob.glob(os.path.join(duckdb_extension_tpcds.__path__[0], "**", "tpcds.duckdb_extension"), recursive=True)
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    connection.load_extension(extension)
    connection.execute("CALL dsdgen(sf = ?)", [float(scale)])
    for table in ("date_dim", "item", "store_sales"):
        connection.table(table).write_parquet(os.path.join(folder, f"{table}.parquet"), compression="zstd")
