export { avro } from './avro/avro.js';
export { plainAvro } from './avro/plain-avro.js';
export type { Format } from './format.js';
export { json } from './json/json.js';
export { bytes, text } from './raw.js';
