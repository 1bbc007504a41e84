// The public surface of keyshed/testing. Whatever is exported here keeps working in every later release.

export { collectEvents, type StreamEvent } from './collect-events.js';
export { scriptSource, type ScriptStep } from './script-source.js';
export { TestClock } from './test-clock.js';
