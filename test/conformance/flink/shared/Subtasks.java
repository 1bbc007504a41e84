import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;

/** Shows which subtask receives each record. */
final class Subtasks {
  /** Rows of the subtask and the record's id. */
  static DataStream<String> ofEvents(DataStream<Event> stream, int parallelism) {
    return stream
        .map(
            new RichMapFunction<Event, String>() {
              @Override
              public String map(Event event) {
                return Wire.row(getRuntimeContext().getTaskInfo().getIndexOfThisSubtask(), event.id());
              }
            })
        .setParallelism(parallelism);
  }

  /** Rows of the subtask and the number of records with this key so far, which shows what counts as the same key. */
  static <T> DataStream<String> ofKeys(KeyedStream<T, ?> stream, Params params) {
    return stream
        .map(
            new RichMapFunction<T, String>() {
              @Override
              public String map(T value) throws Exception {
                ValueState<Integer> seen = getRuntimeContext().getState(new ValueStateDescriptor<>("seen", Types.INT));
                seen.update(seen.value() == null ? 1 : seen.value() + 1);
                return Wire.row(getRuntimeContext().getTaskInfo().getIndexOfThisSubtask(), seen.value());
              }
            },
            Types.STRING)
        .setParallelism(params.number("parallelism"))
        .setMaxParallelism(params.number("maxParallelism"));
  }
}
