import { type DataStream, Types } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { ascending, expectFailure, from, local, range, sorted, withSubtask } from './support.js';

type Sent = [value: number, sender: number];
type Partition = (stream: DataStream<Sent>) => DataStream<Sent>;

/** Each sender emits `each` records. Gives, for each receiver, the records that it got. */
async function deliveries(senders: number, receivers: number, partition: Partition, each = 12): Promise<Sent[][]> {
  const sent = withSubtask(local(senders).fromSequence(0, senders * each - 1));
  const got = await withSubtask(partition(sent)).setParallelism(receivers).executeAndCollect();
  return range(receivers).map((receiver) => got.filter(([, at]) => at === receiver).map(([record]) => record));
}

const sendersOf = (got: Sent[][]): string[] => got.map((own) => ascending([...new Set(own.map((r) => r[1]))]).join(''));
const sizesOf = (got: Sent[][]): number[] => got.map((own) => own.length);
const valuesOf = (own: Sent[]): number[] => ascending(own.map(([value]) => value));

describe('a partitioner', () => {
  it.each<[string, Partition]>([
    ['forward', (stream) => stream.forward()],
    ['none', (stream) => stream],
  ])('keeps each record in its subtask: %s', async (_, partition) => {
    expect(sendersOf(await deliveries(3, 3, partition))).toEqual(['0', '1', '2']);
  });

  it.each<[string, number, Partition]>([
    ['rebalance', 3, (stream) => stream.rebalance()],
    ['none, between unequal parallelisms', 2, (stream) => stream],
  ])('deals the records of all senders out evenly: %s', async (_, senders, partition) => {
    const got = await deliveries(senders, 3, partition);
    expect(sizesOf(got)).toEqual(range(3).fill(senders * 4));
    expect(sendersOf(got)).toEqual(Array(3).fill(range(senders).join('')));
  });

  it.each([
    [2, 4, ['0', '0', '1', '1'], [6, 6, 6, 6]],
    [4, 2, ['01', '23'], [24, 24]],
    [2, 3, ['0', '0', '1'], [6, 6, 12]],
    [3, 2, ['0', '12'], [12, 24]],
    [3, 5, ['0', '0', '1', '1', '2'], [6, 6, 6, 6, 12]],
    [5, 3, ['0', '12', '34'], [12, 24, 24]],
  ])('wires rescale from %i to %i tasks as Flink does', async (senders, receivers, wiring, sizes) => {
    const got = await deliveries(senders, receivers, (stream) => stream.rescale());
    expect([sendersOf(got), sizesOf(got)]).toEqual([wiring, sizes]);
  });

  it('shuffles each record to one receiver, and some to each', async () => {
    const got = await deliveries(2, 3, (stream) => stream.shuffle(), 300);
    expect(valuesOf(got.flat())).toEqual(range(600));
    expect(sendersOf(got)).toEqual(['01', '01', '01']);
  });

  it('broadcasts each record to all', async () => {
    const got = await deliveries(2, 3, (stream) => stream.broadcast());
    expect(got.map(valuesOf)).toEqual([range(24), range(24), range(24)]);
  });

  it('sends all to the first subtask with global', async () => {
    expect(sizesOf(await deliveries(3, 3, (stream) => stream.global()))).toEqual([36, 0, 0]);
  });

  const lastFirst = (key: number, subtasks: number): number => subtasks - 1 - (key % subtasks);

  it.each<[string, Partition]>([
    ['a selector', (stream) => stream.partitionCustom(lastFirst, ([value]) => value)],
    ['a position', (stream) => stream.partitionCustom(lastFirst, 0)],
    ['a partitioner before it', (stream) => stream.broadcast().partitionCustom(lastFirst, 'f0')],
  ])("of one's own names the subtask itself, with %s", async (_, partition) => {
    expect((await deliveries(2, 3, partition, 3)).map(valuesOf).join(' ')).toBe('2,5 1,4 0,3');
  });

  it.each([-1, 1, 0.5, '0'])("of one's own may not return %j for one receiver", (result) =>
    expectFailure(() => from(1).partitionCustom(() => result as number, 0), 'FUNCTION_FAILED', 'from 0 to 0'),
  );

  it('reaches the operator after a split and its selection', async () => {
    const selected = local(2).fromElements('a').broadcast().split(String).select('a');
    expect(sorted(await withSubtask(selected).executeAndCollect()).join(' ')).toBe('a,0 a,1');
  });

  it('applies to its own side of a union', async () => {
    const env = local(2);
    const both = env.fromElements('all').broadcast().union(env.fromElements('first').global());
    expect(sorted(await withSubtask(both).executeAndCollect()).join(' ')).toBe('all,0 all,1 first,0');
  });
});

describe('keyBy', () => {
  // In Flink the ints 0, 1 and 42 are in the key groups 94, 86 and 29 of 128, and so in 6, 6 and 5 of 8.
  const keyed = (env = local(4)) => withSubtask(env.fromElements(0, 1, 42).keyBy((n) => n, Types.INT));
  const subtasks = async (stream: DataStream<[number, number]>) =>
    sorted(await stream.executeAndCollect()).map(([, subtask]) => subtask);

  it("sends a key to the subtask of its key group, by the job's parallelism or the operator's", async () => {
    expect(await subtasks(keyed())).toEqual([2, 2, 0]);
    expect(await subtasks(keyed().setParallelism(7))).toEqual([5, 4, 1]);
  });

  it("takes the number of key groups from the job's maxParallelism, unless the operator has its own", async () => {
    expect(await subtasks(keyed(local(4).setMaxParallelism(8)))).toEqual([3, 3, 2]);
    expect(await subtasks(keyed(local(4).setMaxParallelism(8)).setMaxParallelism(128))).toEqual([2, 2, 0]);
  });
});

it('runs windowAll in one task, whatever the parallelism of the job', async () => {
  expect(await local(3).fromSequence(1, 6).countWindowAll(6).sum(0).executeAndCollect()).toEqual([21]);
});
