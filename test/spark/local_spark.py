import json

from pyspark.sql import SparkSession, functions, types

JSON_OPTIONS = {"timestampFormat": "yyyy-MM-dd'T'HH:mm:ss.SSSSSS'Z'"}


def plain(value, kind):
    """The value with its 64-bit integers as strings, so that nothing is rounded on the way to JavaScript."""
    if isinstance(kind, types.StructType):
        return {name: plain(item, kind[name].dataType) for name, item in value.items()}
    if isinstance(kind, types.MapType):
        return {key: plain(item, kind.valueType) for key, item in value.items()}
    if isinstance(kind, types.ArrayType):
        return [plain(item, kind.elementType) for item in value]
    return str(value) if isinstance(kind, (types.LongType, types.DecimalType)) else value


def read(spark, folder, where="true"):
    table = spark.read.format("delta").load(folder).where(where).drop("_source")
    texts = table.select(functions.to_json(functions.struct("*"), JSON_OPTIONS))
    rows = [plain(json.loads(text), table.schema) for (text,) in texts.collect()]
    return {"rows": sorted(rows, key=lambda row: row["id"]), "files": len(texts.inputFiles())}


def start(jars):
    return (
        SparkSession.builder.master("local[1]")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.ui.enabled", "false")
        .config("spark.ui.showConsoleProgress", "false")
        .config("spark.driver.extraClassPath", f"{jars}/*")
        .config("spark.sql.extensions", "io.delta.sql.DeltaSparkSessionExtension")
        .config("spark.sql.catalog.spark_catalog", "org.apache.spark.sql.delta.catalog.DeltaCatalog")
        .config("spark.sql.session.timeZone", "UTC")
        # These three only make small jobs quicker.
        .config("spark.driver.extraJavaOptions", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
        .config("spark.sql.shuffle.partitions", "1")
        .config("spark.databricks.delta.snapshotPartitions", "1")
        .getOrCreate()
    )
