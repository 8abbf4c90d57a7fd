"""Answers a JSON file of named queries on Delta tables, in one local Spark: run-queries.py JARS QUERIES ANSWERS"""

import json
import sys

from local_spark import read, start


def answer(spark, folder, where="true", settings=None):
    for key, value in (settings or {}).items():
        spark.conf.set(key, value)
    try:
        return read(spark, folder, where)
    except Exception as error:
        return {"error": str(error)[:2000]}
    finally:
        for key in settings or {}:
            spark.conf.unset(key)


jars, queries, answers = sys.argv[1:]
session = start(jars)
with open(queries, encoding="utf-8") as source, open(answers, "w", encoding="utf-8") as target:
    json.dump({name: answer(session, **query) for name, query in json.load(source).items()}, target)
session.stop()
