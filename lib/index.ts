export type { RollupConfig } from './config/rollup-config';
export type { TableConfig } from './config/table-config';
export type { WirelakeAlarms } from './infra/alarms';
export type { WirelakeProps } from './infra/props';
export { Wirelake } from './infra/wirelake';
