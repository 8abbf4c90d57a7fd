export { setPowersOfTen } from './doubles';
export { addJsonName, reserveJsonNames } from './plan';
export { reserveJsonNotes, transcodedFlags, transcodeJson } from './transcode';
