module.exports = {
  ...require('../../jest.config'),
  rootDir: '../..',
  roots: ['<rootDir>/test/readers'],
  testPathIgnorePatterns: [],
  // The files share one virtual environment.
  maxWorkers: 1,
};
