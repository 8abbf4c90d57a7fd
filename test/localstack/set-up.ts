import { deployShared } from '../e2e/harness/set-up';
import { startLocalStack } from './localstack';

export default () => deployShared(startLocalStack);
