import { isAscii, isUtf8 } from 'node:buffer';
import { RejectedUploadError } from '../schema/errors';
import { type Notices, quoted } from '../schema/notices';
import { ByteQueue } from './byte-queue';
import { utf16Of } from './text-file';
import type { TextEncoding } from './text-settings';

/** Where Windows-1252 differs from Latin-1, from 0x80 on. Some releases of Node decode the one as the other. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';
const EVIDENCE_BYTES = 64 * 1024;

/**
 * Text as UTF-8, without a byte-order mark. Unless `given`, UTF-16 is known by its mark or its zeros, and Windows-1252
 * by not being UTF-8 where the first byte beyond ASCII comes. Damage in UTF-8 is left for the reader of its line.
 */
export async function* asUtf8(
  input: AsyncIterable<Uint8Array>,
  given?: TextEncoding,
  notices?: Notices,
): AsyncIterable<Uint8Array> {
  const queue = new ByteQueue(input);
  try {
    const head = await queue.peek(512);
    const hasMark = head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
    if (hasMark) queue.skip(3);
    let encoding = hasMark ? 'utf-8' : (utf16Of(head) ?? given);
    let decode = encoding && decoderOf(encoding);
    let before = '';
    for (let chunk = await queue.peek(1); chunk.length > 0; chunk = await queue.peek(1)) {
      const ascii = encoding || isAscii(chunk) ? -1 : chunk.toString('latin1').search(/[\x80-\xff]/);
      if (ascii === 0) {
        const evidence = (await queue.peek(EVIDENCE_BYTES)).subarray(0, EVIDENCE_BYTES);
        encoding = guess(evidence, queue.offset);
        if (encoding !== 'utf-8') notices?.add('guessed-encoding', guessNotice(before, evidence));
        decode = decoderOf(encoding);
        continue;
      }
      const part = ascii > 0 ? chunk.subarray(0, ascii) : chunk;
      if (!encoding) before = part.subarray(-20).toString();
      yield decode ? decode(part, queue.offset) : part;
      queue.skip(part.length);
    }
    if (queue.cut) throw queue.cut;
    if (decode) yield decode(undefined, queue.offset);
  } finally {
    await queue.close();
  }
}

/** Says that Windows-1252 was guessed, and shows the first letters that hang on it. */
function guessNotice(before: string, evidence: Buffer): string {
  const after = /^[^\s,;|"]{0,20}/.exec(evidence.toString('latin1', 0, 20))?.[0] ?? '';
  const word = (/[a-z]*$/i.exec(before)?.[0] ?? '') + fromWindows1252(after);
  return (
    `the text is not UTF-8, so Windows-1252 was guessed, which gives ${quoted(word)}; if that is wrong, set encoding ` +
    '(to "windows-1250" or "shift_jis", for example) and take the file again with --replace'
  );
}

function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (mark) => WINDOWS_1252[mark.charCodeAt(0) - 128]);
}

function guess(bytes: Buffer, offset: number): TextEncoding {
  // The last run may be cut off.
  const runs = bytes.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
  const sound = runs.filter((run) => isUtf8(Buffer.from(run, 'latin1'))).length;
  if (2 * sound >= runs.length) return 'utf-8';
  // Western languages have a few accents in a word; in other scripts, whole words are beyond ASCII.
  if (!runs.some((run) => run.length >= 4 || /[\x81\x8d\x8f\x90\x9d]/.test(run))) return 'windows-1252';
  throw new RejectedUploadError(
    `From offset ${offset} the text is not UTF-8, and does not look like Windows-1252. Set encoding, or save the file as UTF-8.`,
  );
}

/** Undefined for UTF-8. The decoder is told of the end by a call without bytes. */
function decoderOf(encoding: TextEncoding): ((bytes: Buffer | undefined, offset: number) => Buffer) | undefined {
  if (encoding === 'utf-8') return undefined;
  if (encoding === 'windows-1252') return (bytes) => Buffer.from(fromWindows1252(bytes?.toString('latin1') ?? ''));
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes, offset) => {
    try {
      return Buffer.from(decoder.decode(bytes, { stream: bytes !== undefined }));
    } catch {
      throw new RejectedUploadError(
        `${bytes ? 'After' : 'At'} offset ${offset} the text is cut short, or is not ${encoding}. Check encoding, or save the file again.`,
      );
    }
  };
}
