// A process that cleans up after its parent. Each line of input lists what the parent holds at that moment, and the
// input ends when the parent does, however that happens.
import { createInterface } from 'node:readline';
import { removeAll, type Resource } from './resources.js';

let held: Resource[] = [];
for await (const line of createInterface({ input: process.stdin })) held = JSON.parse(line);
await removeAll(held);
