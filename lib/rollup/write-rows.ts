import type { FileWriter, PartitionValues } from '../convert/file-writer';
import { formatPartitionValue, grainText, unitsPerSecond } from '../delta/partition-values';
import { rowGroupEncoder, rowGroupSize } from '../parquet/encode-row-group';
import type { WriteOptions } from '../parquet/writer/encode-chunks';
import type { RowBatches } from '../query/scan/result-rows';
import type { ScalarType, StructType, Value } from '../schema/column';
import { ConfigError } from '../schema/errors';
import { columnsAt } from '../schema/evolve';
import { LIMITS } from '../schema/limits';
import { RowBuffers } from '../schema/row-buffers';
import { floorDivide } from '../schema/scalar-text';
import { valueSetter } from '../schema/set-value';
import type { PartitionField, TableSchema } from '../schema/table-schema';

/** Writes a query's rows, which come partition by partition, as files of a table. Returns their number. */
export async function writeRows(
  batches: RowBatches,
  schema: TableSchema,
  options: WriteOptions,
  writer: FileWriter,
): Promise<number> {
  const buffers = new RowBuffers(schema.columns.filter(({ hidden }) => !hidden));
  const { root, columns } = buffers;
  const stored = [...columns.keys()].filter(
    (index) => !schema.partitionBy.some(({ column }) => column === columns[index].name),
  );
  const encode = rowGroupEncoder(
    stored.map((index) => columns[index]),
    options,
  );
  const set = valueSetter(root);
  const readers = schema.partitionBy.map((field) => partitionReader(root.type as StructType, field));
  const size = rowGroupSize(schema);

  let partition: PartitionValues = {};
  let [rows, total, partitions] = [0, 0, 0];
  const flush = async (): Promise<void> => {
    if (rows > 0)
      await writer.add(
        partition,
        encode(
          stored.map((index) => root.children[index]),
          rows,
        ),
      );
    total += rows;
    rows = 0;
  };
  for await (const batch of batches) {
    for (const { values } of batch) {
      const texts = readers.map((read) => read(values));
      if (schema.partitionBy.some(({ column }, index) => partition[column] !== texts[index])) {
        await flush();
        await writer.close(partition);
        partition = Object.fromEntries(schema.partitionBy.map(({ column }, index) => [column, texts[index]]));
        if (++partitions > LIMITS.partitionsPerRefresh) {
          throw new ConfigError(
            `The rollup has more than ${LIMITS.partitionsPerRefresh} partitions, the limit. Partition it by something coarser.`,
          );
        }
      }
      root.reserve(rows + 1);
      set(rows++, values);
    }
    if (rows >= size.records || root.size(rows) >= size.bytes) await flush();
  }
  await flush();
  await writer.close(partition);
  return total;
}

function partitionReader({ fields }: StructType, field: PartitionField): (row: readonly Value[]) => string | null {
  const path = columnsAt(fields, field.source);
  const indexes = path.map((column, depth) =>
    (depth === 0 ? fields : (path[depth - 1].type as StructType).fields).indexOf(column),
  );
  const type = path[path.length - 1].type as ScalarType;
  return (row) => {
    const value = indexes.reduce((struct: Value, index) => (struct as Value[] | null)?.[index] ?? null, row);
    if (value === null || !field.grain) return formatPartitionValue(value, type);
    const seconds =
      type.kind === 'date'
        ? Number(value) * 86_400
        : Number(floorDivide(BigInt(value as bigint | number), unitsPerSecond(field)));
    return grainText(seconds, field.grain);
  };
}
