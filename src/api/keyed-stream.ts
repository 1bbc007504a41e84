import { checkFunction, invalidArgument } from '../base/arguments.js';
import { reducing } from '../operators/accumulation.js';
import { rollingOperator } from '../operators/rolling.js';
import type { GraphEdge } from '../plan/graph.js';
import type { KeyedSink, Sink } from '../runtime/sink.js';
import { TumblingEventTimeWindows } from '../time/windows.js';
import { DataStream } from './data-stream.js';
import type { DataStreamSink } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { WindowedStream } from './windowed-stream.js';

/** A stream whose records are grouped by a key of type K. Operators on it keep state for each key. */
export class KeyedStream<T, K> extends DataStream<T> {
  /** Emits each key's result so far after every record. A key's first record passes as it is. */
  reduce(reduce: (a: T, b: T) => T): SingleOutputStreamOperator<T> {
    const accumulation = reducing(checkFunction(reduce, 'The argument of reduce'));
    return this.transform('reduce', (context) => rollingOperator(context, accumulation), {
      keyed: true,
      stores: 'reduce',
    });
  }

  window(assigner: TumblingEventTimeWindows): WindowedStream<T, K> {
    if (!(assigner instanceof TumblingEventTimeWindows)) {
      throw invalidArgument(
        'The argument of window',
        assigner,
        "an assigner, such as TumblingEventTimeWindows.of('1m')",
      );
    }
    return new WindowedStream(this, assigner);
  }

  /** A keyed sink partitions by the key itself, so the tasks before `keyBy` write to it with no exchange. */
  override sinkTo(sink: Sink<T> | KeyedSink<T>): DataStreamSink {
    if (!sink?.keyed) return super.sinkTo(sink);
    const inputs = this.edges.map(({ from, key }): GraphEdge => ({ from, key }));
    return this.addSink(sink, inputs, { followsInput: true, stores: `writer of ${sink.name}` });
  }
}
