export type { Format } from './format.js';
export { json } from './json.js';
