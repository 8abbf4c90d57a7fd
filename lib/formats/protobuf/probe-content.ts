const RECOMPRESS = 'Upload the records plain, or compressed with gzip or zstd.';
const SERIALIZE = 'Upload serialized protobuf messages.';

/** The first bytes, as Latin-1, of the files that get uploaded by mistake. */
const SIGNATURES: readonly (readonly [start: RegExp, advice: string])[] = [
  [/^PAR1/, `It is a Parquet file. ${SERIALIZE}`],
  [/^ARROW1/, `It is an Arrow file. ${SERIALIZE}`],
  [/^Obj\cA/, `It is an Avro file. ${SERIALIZE}`],
  [/^(\xff\xfe|\xfe\xff)/, `It is UTF-16 text. ${SERIALIZE} Lines of base64 must be ASCII or UTF-8.`],
  [/^.{257}ustar/s, `It is a tar archive. ${RECOMPRESS}`],
  [/^PK\cC\cD/, `It is a zip archive. ${RECOMPRESS}`],
  [/^BZh[1-9]/, `It is compressed with bzip2. ${RECOMPRESS}`],
  [/^\xfd7zXZ/, `It is compressed with xz. ${RECOMPRESS}`],
  [/^\cD"M\cX/, `It is compressed with LZ4. ${RECOMPRESS}`],
  [/^(.{4}sNaPpY|\x82SNAPPY)/s, `It is compressed with Snappy. ${RECOMPRESS}`],
  [
    new RegExp(`^${String.fromCharCode(0x1f, 0x8b)}`),
    'It is gzip that is damaged, or was compressed twice. Compress the records again, once.',
  ],
  [
    /^\x28\xb5\x2f\xfd/,
    'It is zstd that is damaged, was compressed twice, needs a dictionary or has a window over 128 MiB. ' +
      'Compress the records again, once, with no dictionary and --long=27 or less.',
  ],
];

/** Says what an upload is, and what to do, where it is plainly not protobuf. */
export function describeContent(head: Buffer, textIsExpected: boolean): string | undefined {
  const start = head.toString('latin1', 0, 4096);
  const known = SIGNATURES.find(([signature]) => signature.test(start));
  if (known) return known[1];
  if (textIsExpected || /[^\t\n\r\x20-\xff]/.test(start) || !/[\w\s]{2}/.test(start)) return undefined;
  if (/^(\xef\xbb\xbf)?\s*[[{]/.test(start)) return `It is JSON text. ${SERIALIZE}`;
  return `It is ${/^[^\n]*[,;\t][^\n]*\n/.test(start) ? 'CSV text' : 'text'}. ${SERIALIZE}`;
}
