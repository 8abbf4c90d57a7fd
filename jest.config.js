// No answer may depend on the machine, so tests run 13:45 from UTC, with another calendar and other digits. This file
// is loaded before any worker starts, and a test's own `process.env` is a copy that native code never sees.
process.env.TZ = 'Pacific/Chatham';
process.env.LANG = 'fa_IR.UTF-8';
for (const name of Object.keys(process.env)) if (/^(LC_|LANGUAGE$)/.test(name)) delete process.env[name];

module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // These suites need Python or an emulator, and have their own commands.
  testPathIgnorePatterns: ['/test/e2e/', '/test/readers/', '/test/spark/', '/test/package/'],
  transform: { '\\.m?[jt]s$': '<rootDir>/test/support/transform.js' },
  transformIgnorePatterns: ['/node_modules/(?!hyparquet|zstddec)', '<rootDir>/dist/'],
  testTimeout: 300_000,
};
