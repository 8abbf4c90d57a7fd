import { join } from 'node:path';
import { ANY_FILES, anyRegistry } from '../support/any-events';
import { scratchFolders } from '../support/cli';
import { delimited } from '../support/proto';
import { runCommand } from '../support/run-command';
import { READERS, readTable } from './read-table';

const scratch = scratchFolders();

test('other readers see a struct for each listed type, and other types in value', async () => {
  const { type, pack } = anyRegistry();
  const events = [
    pack('shop.Buy', { sku: 'a', cents: 5n }),
    pack('old.Buy', { price: 1.5 }),
    pack('shop.Click', { url: '/x' }),
  ];
  const folder = scratch({ ...ANY_FILES, 'in.pb': delimited(type('Ev'), [{ events }]) });
  const flags = ['--schema', folder, '--message', 'Ev', '--unpack', 'events=shop.Buy,old.Buy'];
  expect((await runCommand('convert', join(folder, 'in.pb'), ...flags, '--out', join(folder, 't'))).status).toBe(0);
  for (const reader of READERS) {
    expect(readTable(reader, join(folder, 't'))[0].events).toEqual([
      { type_url: events[0].typeUrl, value: '', shop_Buy: { sku: 'a', cents: '5', sizes: [] } },
      { type_url: events[1].typeUrl, value: '', old_Buy: { price: 1.5 } },
      { type_url: events[2].typeUrl, value: 'CgIveA==' },
    ]);
  }
});
