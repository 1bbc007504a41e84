import { fileSource, json, kafkaSink } from 'keyshed';
import { expect, it } from 'vitest';
import { readAll } from '../../support/log-records.js';
import { unique } from '../../support/unique.js';
import { LiveJob, log, valuesIn } from '../kafka/support/live.js';
import { save } from './read-file.js';

it("sends a file's malformed rows to a dead-letter topic, with their text, line and cause", async () => {
  const path = save('id,n\na,1\n"b\nc",two\nd,3\n', 'rows.csv');
  const [topic, deadLetterTopic] = [unique('rows'), unique('dead')];
  const job = new LiveJob((env) =>
    env
      .fromSource(fileSource({ path, columns: { n: 'integer' }, deadLetterTopic }))
      .sinkTo(kafkaSink({ topic, partitions: 1, format: json() })),
  );
  expect(await job.result).toMatchObject({ ended: true, deadLetters: 1 });
  expect(await valuesIn(topic)).toEqual([{ n: 1 }, { n: 3 }]);
  const letters = await readAll(log, { topic: deadLetterTopic, partition: 0 });
  expect(letters.map(({ value }) => String(value))).toEqual(['"b\nc",two']);
  expect(Object.fromEntries(letters[0]!.headers.map(({ key, value }) => [key, String(value)]))).toMatchObject({
    'keyshed.file': path,
    'keyshed.line': '3',
    'keyshed.cause': expect.stringContaining('"n" holds "two"'),
  });
});
