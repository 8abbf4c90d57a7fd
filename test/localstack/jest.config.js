module.exports = { ...require('../e2e/jest.config'), globalSetup: '<rootDir>/test/localstack/set-up.ts' };
