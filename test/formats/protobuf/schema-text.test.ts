import { defineTable } from '../../../lib/config/define-table';
import { scratchFolders } from '../../support/cli';

const scratch = scratchFolders();
const LINES = ['// café', 'syntax = "proto3";', 'message Row {', 'int32 a = 1; // first', 'int32 b = 2;', '}'];

test.each([
  ['carriage returns', Buffer.from(LINES.join('\r'))],
  ['UTF-16 without a mark', Buffer.from(LINES.join('\r\n'), 'utf16le')],
  ['a code page', Buffer.from(LINES.join('\n'), 'latin1')],
])('a .proto file with %s', (_, bytes) => {
  const { shape } = defineTable({ schema: 'a.proto', message: 'Row' }, scratch({ 'a.proto': bytes }));
  expect(shape.columns.filter(({ hidden }) => !hidden).map(({ name }) => name)).toEqual(['a', 'b']);
});
