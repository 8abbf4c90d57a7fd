"""Changes the Delta table at argv[1] as other engines do, by running the statements in argv[2]."""
import datetime as dt, glob, json, os, sys
from decimal import Decimal

import deltalake, pyarrow as pa, pyarrow.parquet as pq

folder = sys.argv[1]
log = f"{folder}/_delta_log"


def table():
    return deltalake.DeltaTable(folder)


def commit(*actions):
    with open(f"{log}/{len(glob.glob(f'{log}/*.json')):020}.json", "x") as out:
        out.writelines(json.dumps(action) + "\n" for action in actions)


def add_file(name, data, partition={}, path=None, **options):
    """Adds a file that pyarrow writes, with no statistics in the log."""
    pq.write_table(data, f"{folder}/{name}", **options)
    size = os.path.getsize(f"{folder}/{name}")
    add = dict(path=path or name, size=size, partitionValues=partition, modificationTime=0, dataChange=True)
    commit({"add": {**add, "stats": None, "tags": None, "deletionVector": None}})


def split_checkpoint(count, **options):
    """Makes delta-rs's checkpoint of the latest version into one of several parts, and deletes the commits."""
    table().create_checkpoint()
    [whole] = glob.glob(f"{log}/*.checkpoint.parquet")
    rows = pq.read_table(whole)
    for part in range(count):
        name = whole.replace(".parquet", f".{part + 1:010}.{count:010}.parquet")
        pq.write_table(rows.take(list(range(part, len(rows), count))), name, **options)
    for path in [whole, *sorted(glob.glob(f"{log}/*.json"))[:-1]]:
        os.remove(path)


exec(sys.argv[2])
sys.stdout.flush()
# delta-rs's threads can abort the interpreter as it shuts down.
os._exit(0)
