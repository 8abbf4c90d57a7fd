/** One Parquet file of a table, as its `add` action describes it. */
export interface DataFile {
  /** The object's key in the table's folder. The log holds it as a URI. */
  readonly path: string;
  readonly size: number;
  /** By physical column name, in Delta's text form. An empty string and null are different values. */
  readonly partitionValues: Readonly<Record<string, string | null>>;
  /** Delta's statistics, as JSON text by physical column name. Its 64-bit numbers must not pass through a double. */
  readonly stats: string;
  /** Bytes from the start of the footer to the end of the file, so that one request fetches it. */
  readonly footerSize?: number;
  /** Bytes that its values take in column buffers, by which compaction keeps to its memory. */
  readonly decodedSize?: number;
  /** Set if it keeps records in `_raw` for their unknown fields: the hash of the shape that lacked them. */
  readonly unknownTo?: string;
  /** Set if a row has only its cut digits in `_raw`, which takes storage format 2. */
  readonly cutDigits?: true;
  /**
   * Set unless its tags show that Wirelake wrote it. Its Parquet types, names and order are then its own, and its rows
   * need not be sorted, nor lie in the partition that their source field belongs in.
   */
  readonly foreign?: true;
  /** Set unless `stats` is the very text that Wirelake wrote. It then promises only what Delta's protocol does. */
  readonly foreignStats?: true;
}
