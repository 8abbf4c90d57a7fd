"""The peers that Python drives: python_peers.py ptars|spark|spark-json JOB, where JOB is JSON. Prints their timings."""

import json
import os
import shutil
import sys
import time

import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
from google.protobuf import descriptor_pb2, descriptor_pool, json_format, message_factory

peer, job = sys.argv[1], json.loads(sys.argv[2])
partition = [job["partition"]] if job.get("partition") else []

pool = descriptor_pool.DescriptorPool()
with open(job["descriptors"], "rb") as file:
    for proto in descriptor_pb2.FileDescriptorSet.FromString(file.read()).file:
        pool.Add(proto)
descriptor = pool.FindMessageTypeByName(job["message"])


def records():
    with open(job["input"], "rb") as file:
        data = file.read()
    at = 0
    while at < len(data):
        size = shift = 0
        while True:
            size |= (data[at] & 127) << shift
            at, shift = at + 1, shift + 7
            if data[at - 1] < 128:
                break
        yield data[at : at + size]
        at += size


def with_ptars():
    import ptars

    pa.set_cpu_count(1)
    handlers = ptars.HandlerPool([descriptor.file], ptars.PtarsConfig(enum_repr="string"))

    def convert():
        table = pa.Table.from_batches([handlers.read_size_delimited_file(job["input"], descriptor)])
        if job.get("sort"):
            table = table.sort_by(job["sort"])
        if partition:
            options = pyarrow.dataset.ParquetFileFormat().make_write_options(compression="zstd", compression_level=1)
            pyarrow.dataset.write_dataset(table, job["output"], format="parquet", file_options=options, partitioning=partition, partitioning_flavor="hive", min_rows_per_group=1 << 20, use_threads=False)
        else:
            os.makedirs(job["output"])
            pyarrow.parquet.write_table(table, os.path.join(job["output"], "part.parquet"), compression="zstd", compression_level=1)

    return convert, os.getpid()


def with_spark():
    from pyspark.sql import SparkSession
    from pyspark.sql.protobuf.functions import from_protobuf

    os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
    settings = {
        "spark.master": "local[1]",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.host": "127.0.0.1",
        "spark.driver.memory": "2g",
        "spark.driver.extraClassPath": job["sparkJar"],
        "spark.sql.warehouse.dir": job["output"] + ".warehouse",
        "spark.sql.parquet.compression.codec": "zstd",
        "spark.hadoop.parquet.compression.codec.zstd.level": "1",
    }
    spark = SparkSession.builder.config(map=settings).getOrCreate()
    scratch = job["output"] + ".scratch"

    def parsed(source):
        return source.select(from_protobuf("value", job["message"], job["descriptors"]).alias("row")).select("row.*")

    if peer == "spark":
        # Spark cannot split a delimited file, so it is given the records already split, outside the timing.
        pyarrow.parquet.write_table(pa.table({"value": pa.array(records(), pa.binary())}), scratch, compression="none", use_dictionary=False)

        def rows():
            return parsed(spark.read.parquet(scratch))

    else:
        schema = parsed(spark.range(0).selectExpr("cast(null as binary) as value")).schema
        message = message_factory.GetMessageClass(descriptor)
        longs = {field.name for field in schema if field.dataType.typeName() == "long"}

        def rows():
            with open(scratch, "w") as file:
                for record in records():
                    row = json_format.MessageToDict(message.FromString(record), preserving_proto_field_name=True)
                    # ProtoJSON quotes 64-bit integers, and Spark reads only bare ones.
                    row.update((name, int(row[name])) for name in longs & row.keys())
                    if "customer" in row:
                        row["customer"]["id"] = int(row["customer"].get("id", 0))
                    file.write(json.dumps(row) + "\n")
            return spark.read.schema(schema).json(scratch)

    return lambda: rows().write.partitionBy(*partition).parquet(job["output"]), spark._jvm.java.lang.ProcessHandle.current().pid()


convert, pid = with_ptars() if peer == "ptars" else with_spark()
seconds = []
for _ in range(job["runs"]):
    shutil.rmtree(job["output"], ignore_errors=True)
    start = time.perf_counter()
    convert()
    seconds.append(time.perf_counter() - start)
with open(f"/proc/{pid}/status") as status:
    memory = next(1024 * int(line.split()[1]) for line in status if line.startswith("VmHWM"))
print(json.dumps({"seconds": seconds, "memory": memory}), flush=True)
