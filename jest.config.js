module.exports = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  // These suites need Python or an emulator, and have their own commands.
  testPathIgnorePatterns: ['/test/e2e/', '/test/readers/', '/test/spark/', '/test/package/'],
  transform: { '\\.m?[jt]s$': '<rootDir>/test/support/transform.js' },
  transformIgnorePatterns: ['/node_modules/(?!hyparquet|zstddec)', '<rootDir>/dist/'],
  testTimeout: 120_000,
};
