import fc from 'fast-check';
import { expect, it } from 'vitest';
import { escapeName } from '../../../src/base/escape-name.js';
import { jobOfTopic, JobNames } from '../../../src/runtime/context/names.js';

it('names topics and transactions as jobs that already run expect', () => {
  const names = new JobNames('daily totals');
  expect([names.group, names.journal, names.exchange('window-1-0'), names.transactionalId(2)]).toEqual([
    'keyshed.daily_20totals',
    'keyshed.daily_20totals.journal',
    'keyshed.daily_20totals.exchange.window-1-0',
    'keyshed.daily_20totals.2',
  ]);
});

it('makes a legal topic name of any job name and operator id', () => {
  const text = fc.string({ unit: 'binary', minLength: 1, maxLength: 300, size: 'max' });
  fc.assert(
    fc.property(text, text, (job, id) => /^keyshed\.[\w-]+\.exchange\.[\w-]+$/.test(new JobNames(job).exchange(id))),
    { seed: 1 },
  );
  expect(new JobNames('é'.repeat(500)).exchange('x'.repeat(500)).length).toBeLessThanOrEqual(249);
});

it('keeps names apart that look alike or differ only far from their start', () => {
  const long = 'x'.repeat(200);
  const names = ['a.b', 'a_b', 'a-b', 'a b', 'a_2eb', 'A.b', `${long}1`, `${long}2`, escapeName(`${long}1`)];
  expect(new Set(names.map(escapeName)).size).toBe(names.length);
});

it("finds a job's name in its job log's topic, and in no other", () => {
  for (const job of ['plain', 'a.b_c ü😀', '_41']) expect(jobOfTopic(new JobNames(job).jobLog.topic)).toBe(job);
  expect(jobOfTopic(new JobNames('x'.repeat(200)).jobLog.topic)).toBeNull();
  const later = new JobNames('job', '0123456789');
  for (const topic of [later.journal, later.exchange('journal'), 'orders', 'keyshed._zz.journal'])
    expect(jobOfTopic(topic)).toBeUndefined();
});
