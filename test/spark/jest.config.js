module.exports = {
  ...require('../../jest.config'),
  rootDir: '../..',
  roots: ['<rootDir>/test/spark'],
  testPathIgnorePatterns: [],
  // The first run installs Spark.
  testTimeout: 1_200_000,
};
