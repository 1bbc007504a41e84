import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.ChainingStrategy;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.transformations.PhysicalTransformation;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * One case: a pipeline, with an operator before it that plays the script and operators after it that record its
 * outputs.
 */
final class Case {
  static final String PLAYER = "player";

  /** Flink serializes its operators, so a recorder cannot hold its list directly. It finds the list here by index. */
  private static final List<List<String>> RECORDINGS = Collections.synchronizedList(new ArrayList<>());

  final List<Step> script;
  private final Pipeline pipeline;
  private final Params params;
  private final List<List<String>> outputs = new ArrayList<>();

  Case(Pipeline pipeline, Params params, List<Step> script) {
    this.pipeline = pipeline;
    this.params = params;
    this.script = script;
  }

  void addTo(StreamExecutionEnvironment env) {
    DataStream<Event> in =
        append(env.fromCollection(List.of(0)), PLAYER, TypeInformation.of(Event.class), new Player(script));
    for (DataStream<?> out : pipeline.build(in, params)) record(out);
  }

  /**
   * Flink's min and max change a window's first record in place. With state on the heap, sliding windows share that
   * object and so report each other's values. With state in RocksDB each has a copy, and the results are right.
   */
  boolean needsRocksDb() {
    return params.has("function")
        && List.of("min", "max").contains(params.text("function"))
        && params.part("assigner").text("type").equals("sliding");
  }

  /** The timeout of the case's async calls in milliseconds, or 0 if it sets none. */
  int asyncTimeout() {
    return params.has("timeout") ? params.number("timeout") : 0;
  }

  /** A JSON array with the events of each output. */
  String result() {
    return outputs.toString();
  }

  private <T> void record(DataStream<T> stream) {
    List<String> events = Collections.synchronizedList(new ArrayList<>());
    outputs.add(events);
    RECORDINGS.add(events);
    append(stream, "recorder", Types.INT, new Recorder<>(RECORDINGS.size() - 1));
  }

  private static <T, R> DataStream<R> append(
      DataStream<T> stream, String name, TypeInformation<R> type, OneInputStreamOperator<T, R> operator) {
    var appended = stream.transform(name, type, operator).setParallelism(1);
    ((PhysicalTransformation<?>) appended.getTransformation()).setChainingStrategy(ChainingStrategy.ALWAYS);
    return appended;
  }

  /**
   * Plays the whole script when the source's only record arrives. The source then ends, which sends the final
   * watermark.
   */
  private static final class Player extends AbstractStreamOperator<Event>
      implements OneInputStreamOperator<Integer, Event> {
    private final List<Step> script;

    Player(List<Step> script) {
      this.script = script;
    }

    @Override
    public void processElement(StreamRecord<Integer> start) {
      for (Step step : script) {
        if (step instanceof Step.Emit emit) output.collect(emit.record());
        else if (step instanceof Step.Mark mark) output.emitWatermark(new Watermark(mark.watermark()));
        else throw new IllegalArgumentException("Only the test harness has a clock to set.");
      }
    }
  }

  private static final class Recorder<T> extends AbstractStreamOperator<Integer>
      implements OneInputStreamOperator<T, Integer> {
    private final int index;

    Recorder(int index) {
      this.index = index;
    }

    @Override
    public void processElement(StreamRecord<T> record) {
      RECORDINGS.get(index).add(Wire.record(record));
    }

    @Override
    public void processWatermark(Watermark watermark) {
      RECORDINGS.get(index).add(Wire.watermark(watermark));
    }
  }
}
