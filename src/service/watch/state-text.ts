import type { KeyState, StateItem, TimerItem, WindowBounds } from '../../runtime/queries/key-state.js';
import { showTime } from '../../time/show-time.js';
import type { StateAnswer } from '../http/job-view.js';

const EFFECTS = {
  fire: 'fires the window',
  trigger: 'calls the trigger',
  close: 'closes the window',
  expire: 'drops kept records',
};

/** The text that `keyshed state get` prints. */
export function stateLines({ states }: StateAnswer): string[] {
  return states.flatMap((state, index) => [...(index > 0 ? [''] : []), ...linesOf(state)]);
}

function linesOf({ operator, stores, key, keyGroup, task, checkpoint, watermark, items, timers }: KeyState): string[] {
  const time = watermark === null ? '' : `, watermark ${showTime(watermark)}`;
  const held = [...items.flatMap(itemLines), ...timers.map(timerLine)];
  return [
    `${operator} (${stores}), key ${key}`,
    `  key group ${keyGroup} of task ${task}, checkpoint ${checkpoint}${time}`,
    ...(held.length > 0 ? held : ['holds nothing for this key']).map((line) => `  ${line}`),
  ];
}

function itemLines({ name, window, timestamp, kind, value, expiresAt }: StateItem): string[] {
  const at = timestamp === undefined ? '' : ` at ${showTime(timestamp)}`;
  const expiry = expiresAt === undefined ? '' : `, until ${showTime(expiresAt)}`;
  const head = `${name}${at}${windowText(window)}${expiry}:`;
  if (kind === 'value') return [`${head} ${JSON.stringify(value)}`];
  const lineOf = (item: unknown): string =>
    kind === 'list' ? JSON.stringify(item) : (item as unknown[]).map((part) => JSON.stringify(part)).join(' => ');
  return [head, ...(value as unknown[]).map((item) => `  ${lineOf(item)}`)];
}

function timerLine({ domain, time, window, effects = [] }: TimerItem): string {
  // A window's only timer, which fires and closes it, needs no label.
  const isPlain = effects.length === 0 || (effects.includes('fire') && effects.includes('close'));
  const label = isPlain ? '' : `, ${effects.map((effect) => EFFECTS[effect]).join(' and ')}`;
  return `timer${windowText(window)}: ${time === null ? 'the end of' : `${showTime(time)} in`} ${domain}${label}`;
}

function windowText(window: WindowBounds | undefined): string {
  if (!window) return '';
  const { start, end } = window;
  return start === null || end === null ? ' of the global window' : ` of window ${showTime(start)} to ${showTime(end)}`;
}
