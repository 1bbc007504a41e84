import java.util.List;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple1;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.api.java.typeutils.TypeExtractor;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.datastream.DataStream;

/** Pipelines that show which key group and which subtask each record goes to. */
final class Routing {
  static List<DataStream<?>> keyGroups(DataStream<Event> in, Params params) {
    int groups = params.number("maxParallelism");
    int parallelism = params.number("parallelism");
    return List.of(
        in.map(
            e -> {
              Object key = key(e, params);
              return Wire.row(
                  key.hashCode(),
                  KeyGroupRangeAssignment.assignToKeyGroup(key, groups),
                  KeyGroupRangeAssignment.assignKeyToParallelOperator(key, groups, parallelism));
            }));
  }

  static List<DataStream<?>> keyBySelector(DataStream<Event> in, Params params) {
    TypeInformation<Object> type = TypeExtractor.getForObject(key(new Event("", 0, 0, 1), params));
    KeySelector<Event, Object> selector = e -> key(e, params);
    return List.of(Subtasks.ofKeys(in.keyBy(selector, type), params));
  }

  private static Object key(Event e, Params params) {
    return switch (params.text("type")) {
      case "string" -> e.key();
      case "int" -> Integer.valueOf((int) e.tag());
      case "long" -> Long.valueOf(e.tag());
      case "bigint" -> Long.valueOf(e.tag() * 0x1_0000_0001_0001L);
      case "double" -> Double.valueOf(e.amount());
      case "boolean" -> Boolean.valueOf(e.tag() % 2 == 0);
      case "single" -> Tuple1.of(e.key());
      case "tuple" -> Tuple3.of(e.key(), (int) e.tag(), e.amount());
      case "nested" -> Tuple2.of(e.tag(), Tuple2.of(e.key(), e.tag() % 2 == 0));
      case "nullable" -> Tuple2.of(e.tag() % 2 == 0 ? null : e.key(), e.tag());
      default -> throw params.unknown("type");
    };
  }

  static List<DataStream<?>> partition(DataStream<Event> in, Params params) {
    DataStream<Event> dealt =
        switch (params.text("method")) {
          case "global" -> in.global();
          case "broadcast" -> in.broadcast();
          case "partitionCustom" -> byTag(in);
          default -> throw params.unknown("method");
        };
    return List.of(Subtasks.ofEvents(dealt, params.number("parallelism")));
  }

  /** Emits a row for each record: the sending subtask, the receiving subtask and the record's id. */
  static List<DataStream<?>> rescale(DataStream<Event> in, Params params) {
    DataStream<Event> senders =
        byTag(in)
            .map(
                new RichMapFunction<Event, Event>() {
                  @Override
                  public Event map(Event e) {
                    return new Event(e.key(), e.id(), 0, getRuntimeContext().getTaskInfo().getIndexOfThisSubtask());
                  }
                })
            .setParallelism(params.number("senders"));
    return List.of(
        (params.flag("forward") ? senders.forward() : senders.rescale())
            .map(
                new RichMapFunction<Event, String>() {
                  @Override
                  public String map(Event e) {
                    return Wire.row(e.tag(), getRuntimeContext().getTaskInfo().getIndexOfThisSubtask(), e.id());
                  }
                })
            .setParallelism(params.number("receivers")));
  }

  private static DataStream<Event> byTag(DataStream<Event> in) {
    return in.partitionCustom((Long tag, int subtasks) -> (int) (tag % subtasks), Event::tag);
  }
}
