/** Each room of `lib/`, and the rooms that it may import. All but `storage` may import `schema` too. */
const ROOMS = {
  storage: [],
  formats: ['parquet'],
  parquet: [],
  config: ['formats'],
  delta: ['storage', 'parquet'],
  convert: ['storage', 'formats', 'parquet', 'delta'],
  query: ['storage', 'formats', 'parquet', 'delta'],
  ingest: ['storage', 'formats', 'parquet', 'delta', 'convert', 'maintenance'],
  maintenance: ['storage', 'formats', 'parquet', 'delta', 'convert'],
  rollup: ['storage', 'parquet', 'delta', 'convert', 'query', 'config'],
  api: ['storage', 'formats', 'delta', 'query', 'ingest'],
  client: ['storage', 'ingest', 'api'],
  infra: ['config'],
};
const RUN_TIME = Object.keys(ROOMS).filter((room) => room !== 'infra');

/** Inside `query`, each part may import those before it. */
const QUERY_PARTS = ['language', 'plan', 'scan', 'sql', 'output'];

const only = (folder, rooms) => ({
  name: `${folder} may import only: ${rooms.join(', ') || 'itself'}`,
  severity: 'error',
  from: { path: `^${folder}/` },
  to: { path: '^(lib|functions|bin)/', pathNot: `^(${[folder, ...rooms.map((room) => `lib/${room}`)].join('|')})/` },
});

module.exports = {
  forbidden: [
    { name: 'no import rings', severity: 'error', from: {}, to: { circular: true } },
    { name: 'every import resolves', severity: 'error', from: {}, to: { couldNotResolve: true, path: '^\\.' } },
    only('lib/schema', []),
    ...Object.entries(ROOMS).map(([room, uses]) => only(`lib/${room}`, room === 'storage' ? [] : ['schema', ...uses])),
    only('lib/cli', ['schema', ...RUN_TIME]),
    only('functions', ['schema', ...RUN_TIME]),
    only('bin', ['cli', 'infra']),
    ...QUERY_PARTS.slice(0, -1).map((part, index) => ({
      name: `query/${part} may import only the parts before it`,
      severity: 'error',
      from: { path: `^lib/query/${part}/` },
      to: { path: `^lib/query/(${QUERY_PARTS.slice(index + 1).join('|')})/` },
    })),
    {
      name: 'a folder in lib/ must be listed as a room',
      severity: 'error',
      from: { path: `^lib/(?!(${['schema', 'cli', ...Object.keys(ROOMS)].join('|')})/)[^/]+/` },
      to: {},
    },
  ],
  // swc sees type imports too, and TypeScript 7 has no parser that JavaScript can call.
  options: {
    parser: 'swc',
    doNotFollow: { path: 'node_modules' },
    enhancedResolveOptions: { extensions: ['.ts', '.js'] },
  },
};
