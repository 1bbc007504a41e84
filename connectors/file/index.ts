export { fileSource } from './file-source.js';
export type { FileSourceOptions } from './options.js';
export { fileSink } from './sink/file-sink.js';
