import { LIMITS } from '../../schema/limits';
import { scanSnappy } from '../compression/snappy-block';

const RECOMPRESS = 'Upload the records plain, or compressed with gzip or zstd.';
const AGAIN = 'that is damaged, or was compressed twice. Compress the records again, once.';
const SERIALIZE = 'Upload serialized protobuf messages.';
const orInput = (input: string): string => `${SERIALIZE} Or set input to "${input}", and leave framing out.`;

/** The first bytes, as Latin-1, of the files that get uploaded by mistake. */
const SIGNATURES: readonly (readonly [start: RegExp, advice: string])[] = [
  [/^PAR1/, `It is a Parquet file. ${SERIALIZE}`],
  [/^ARROW1/, `It is an Arrow file. ${SERIALIZE}`],
  [/^Obj\cA/, `It is an Avro file. ${SERIALIZE}`],
  [/^(\xff\xfe|\xfe\xff)/, `It is UTF-16 text. ${SERIALIZE} Lines of base64 must be ASCII or UTF-8.`],
  [/^.{257}ustar/s, `It is a tar archive. ${RECOMPRESS}`],
  [/^PK\cC\cD/, `It is a zip archive. ${RECOMPRESS}`],
  [/^BZh[1-9]/, `It is bzip2 ${AGAIN}`],
  [/^\xfd7zXZ/, `It is xz ${AGAIN}`],
  [/^\cD"M\cX/, `It is LZ4 ${AGAIN}`],
  [/^\cB!L\cX/, 'It is LZ4 in the legacy format. Compress the records without -l.'],
  [/^(.{4}sNaPpY|\x82SNAPPY)/s, `It is Snappy ${AGAIN}`],
  [new RegExp(`^${String.fromCharCode(0x1f, 0x8b)}`), `It is gzip ${AGAIN}`],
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
  if (scanSnappy(head).copies >= 16) {
    return (
      `It is raw Snappy that is damaged, is cut short or holds more than ${LIMITS.recordBytes} bytes, the limit. ` +
      'Compress the records again, in the framed format if they are that large.'
    );
  }
  if (textIsExpected || /[^\t\n\r\x20-\xff]/.test(start) || !/[\w\s]{2}/.test(start)) return undefined;
  if (/^(\xef\xbb\xbf)?\s*[[{]/.test(start)) return `It is JSON text. ${orInput('jsonl')}`;
  return /^[^\n]*[,;\t][^\n]*\n/.test(start) ? `It is CSV text. ${orInput('csv')}` : `It is text. ${SERIALIZE}`;
}
