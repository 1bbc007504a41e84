import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { avro } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import { hex, record } from './avro-samples.js';
import { framed, Task } from './bound-formats.js';

/** A registry that has only the given answers, by decoded path and query. It knows no other schema. */
async function registryWith(answers: Record<string, object>): Promise<{ url: string; requests: string[] }> {
  const requests: string[] = [];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url!);
    requests.push(path);
    const body = answers[path] ?? { error_code: 40403, message: 'Schema not found' };
    response.writeHead(path in answers ? 200 : 404, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

const withField = (name: string, type: unknown = 'int') => ({ schema: JSON.stringify(record('R', { [name]: type })) });
const SEVEN = framed(1, hex('0e'));

it('keeps apart the schemas that one id has for different subjects, and fetches each once', async () => {
  const registry = await registryWith({
    '/schemas/ids/1': withField('wrong'),
    '/schemas/ids/1?subject=orders-value': withField('order'),
    '/schemas/ids/1?subject=orders-key': withField('key'),
    '/schemas/ids/1?subject=linked-value': withField('linked'),
  });
  const format = avro();
  for (const task of [new Task(registry), new Task(registry)]) {
    expect(await task.read(format, SEVEN, 'orders')).toEqual({ order: 7 });
    expect(await task.read(format, SEVEN, 'orders', 'key')).toEqual({ key: 7 });
    expect(await task.read(format, SEVEN, 'linked')).toEqual({ linked: 7 });
  }
  expect(registry.requests).toHaveLength(3);
});

it.each<[object, string]>([
  [{ subject: ':.linked:a&b' }, '?subject=:.linked:a&b'],
  [{ subjectNameStrategy: 'topic-record', ...withField('id') }, '?subject=orders-R'],
  [{ subjectNameStrategy: 'record' }, ''],
])('with %j asks for an id with %j', async (options, query) => {
  const registry = await registryWith({ [`/schemas/ids/1${query}`]: withField('id') });
  expect(await new Task(registry).read(avro(options), SEVEN, 'orders')).toEqual({ id: 7 });
  expect(registry.requests).toHaveLength(1);
});

it("looks for an id that the subject lacks in the subject's context, and in no other", async () => {
  const task = new Task(
    await registryWith({ '/schemas/ids/1': withField('plain'), '/schemas/ids/1?subject=:.a:': withField('inA') }),
  );
  expect(await task.read(avro(), SEVEN)).toEqual({ plain: 7 });
  expect(await task.read(avro({ subject: ':.a:orders' }), SEVEN)).toEqual({ inA: 7 });
  await expect(task.read(avro({ subject: ':.b:orders' }), SEVEN)).rejects.toThrow('has no schema 1');
});

it('looks for references in the context of the schema that has them', async () => {
  const references = [{ name: 'Money', subject: 'money', version: 1 }];
  const bill = { ...withField('total', 'Money'), references };
  const task = new Task(
    await registryWith({
      '/schemas/ids/1?subject=:.a:bills': bill,
      '/schemas/ids/1?subject=bills-value': { ...bill, subject: ':.a:bills-value' },
      '/subjects/money/versions/1?deleted=true': { schema: JSON.stringify(record('Money', { wrong: 'int' })) },
      '/subjects/:.a:money/versions/1?deleted=true': { schema: JSON.stringify(record('Money', { cents: 'int' })) },
    }),
  );
  for (const format of [avro(), avro({ subject: ':.a:bills' }), avro({ subject: ':.a:bills', ...bill })]) {
    expect(await task.read(format, SEVEN, 'bills')).toEqual({ total: { cents: 7 } });
  }
});

it("warns of a writer's ambiguous union if the job has no schema, and wraps it if told to", async () => {
  const written = withField('id', ['int', 'long']);
  const registry = await registryWith({ '/schemas/ids/1': written, '/subjects/copy-value/versions': { id: 1 } });
  const [task, message] = [new Task(registry), framed(1, hex('02 0e'))];
  expect(await task.read(avro(), message)).toEqual({ id: 7 });
  expect(task.logged).toEqual([
    expect.stringMatching(/int and long in field R\.id.*avro the option unions: 'wrapped'/),
  ]);
  const value = await task.read(avro({ unions: 'wrapped' }), message);
  expect(value).toEqual({ id: { long: 7 } });
  expect(await task.write(avro({ ...written, unions: 'wrapped' }), 'copy', value)).toEqual(message);
  expect(task.logged).toHaveLength(1);
});

it("reads a writer's names as they are, even if they look like code", async () => {
  const names = ['a-b', '"]; throw 1; //', "'); throw 1; //", '\\', '\n\u2028', '__proto__'];
  const schema = JSON.stringify(record('throw 1', Object.fromEntries(names.map((name) => [name, 'int']))));
  const task = new Task(await registryWith({ '/schemas/ids/1': { schema } }));
  const value = await task.read(avro<object>(), framed(1, Buffer.alloc(names.length, 2)));
  expect(Object.entries(value)).toEqual(names.map((name) => [name, 1]));
});
