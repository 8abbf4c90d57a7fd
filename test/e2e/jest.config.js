module.exports = {
  ...require('../../jest.config'),
  rootDir: '../..',
  roots: ['<rootDir>/test/e2e'],
  testPathIgnorePatterns: [],
  globalSetup: '<rootDir>/test/e2e/harness/set-up.ts',
  globalTeardown: '<rootDir>/test/e2e/harness/tear-down.ts',
  // The files share one emulator and one virtual environment.
  maxWorkers: 1,
};
