export type { WriteOptions } from './writer/encode-chunks';
