"""Does the step on each line of input to a table in one local Spark, and prints its rows: change-table.py JARS"""

import json
import sys

from local_spark import read, start
from pyspark.sql.functions import lit

spark = start(sys.argv[1])


def checkpoint(folder):
    spark._jvm.org.apache.spark.sql.delta.DeltaLog.forTable(spark._jsparkSession, folder).checkpoint()


def change(folder, step):
    t = f"delta.`{folder}`"
    if step == "delete":
        spark.sql(f"DELETE FROM {t} WHERE id = 2")
    elif step == "update":
        spark.sql(
            f"""UPDATE {t} SET text = if(id = 1, 'changed', text), part = if(id = 3, 'moved', part),
            ts = if(id = 5, NULL, ts) WHERE id IN (1, 3, 5)"""
        )
    elif step == "merge":
        spark.sql(
            f"""MERGE INTO {t} t USING (SELECT if(id = 9, 1009, id) AS id, * EXCEPT (id) FROM {t} WHERE id IN (7, 9)) s
            ON t.id = s.id WHEN MATCHED THEN UPDATE SET text = 'changed' WHEN NOT MATCHED THEN INSERT *"""
        )
    elif step == "optimize":
        # Other names for lists and maps, and another form of decimals.
        spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
        spark.sql(f"OPTIMIZE {t}")
        spark.conf.unset("spark.sql.parquet.writeLegacyFormat")
    elif step == "add column":
        spark.sql(f"ALTER TABLE {t} ADD COLUMN note STRING")
        row = spark.table(t).where("id = 4").withColumns({"id": lit(1004), "note": lit("keep me")})
        row.write.format("delta").mode("append").save(folder)
    elif step == "checkpoint":
        checkpoint(folder)
    elif step == "checkpoint in parts":
        spark.conf.set("spark.databricks.delta.checkpoint.partSize", "3")
        checkpoint(folder)
        spark.conf.unset("spark.databricks.delta.checkpoint.partSize")
    elif step == "checkpoint with statistics as a struct":
        spark.sql(
            f"""ALTER TABLE {t} SET TBLPROPERTIES ('delta.checkpoint.writeStatsAsJson' = 'false',
            'delta.checkpoint.writeStatsAsStruct' = 'true')"""
        )
        checkpoint(folder)
    elif step != "read":
        raise ValueError(step)


for line in sys.stdin:
    request = json.loads(line)
    change(**request)
    print("ROWS", json.dumps(read(spark, request["folder"])["rows"]), flush=True)
spark.stop()
