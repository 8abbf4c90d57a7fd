export { findAlike, gatherSpans } from './group';
export { defineKey, defineStep } from './plan';
export { scanKeys, writtenKeyBytes, writtenKeys } from './scan';
export { sortByKeys } from './sort';
