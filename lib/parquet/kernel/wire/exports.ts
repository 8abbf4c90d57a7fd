export { leafAt } from '../leaves/leaf';
export { createArena, emptyArena, takeBytes } from './arena';
export { digitsLength, digitsStart, finishRows, forgetRows, rowCount, shredRecords } from './records';
