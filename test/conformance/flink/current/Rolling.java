import java.util.List;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;

/** Aggregations that emit a result for every record. */
final class Rolling {
  static List<DataStream<?>> ofTuples(DataStream<Event> in, Params params) {
    KeyedStream<Event, String> keyed = in.keyBy(Event::key);
    if (params.text("method").equals("reduce")) return List.of(keyed.reduce(Event::combine));
    int position = params.number("position");
    return List.of(
        switch (params.text("method")) {
          case "sum" -> keyed.sum(position);
          case "min" -> keyed.min(position);
          case "max" -> keyed.max(position);
          case "minBy" -> keyed.minBy(position, params.flag("first"));
          case "maxBy" -> keyed.maxBy(position, params.flag("first"));
          default -> throw params.unknown("method");
        });
  }

  static List<DataStream<?>> byPath(DataStream<Event> in, Params params) {
    KeyedStream<Person, String> keyed = in.map(Person::of).keyBy(person -> person.name);
    String path = params.text("path");
    DataStream<Person> results =
        switch (params.text("method")) {
          case "sum" -> keyed.sum(path);
          case "min" -> keyed.min(path);
          case "max" -> keyed.max(path);
          case "minBy" -> keyed.minBy(path, params.flag("first"));
          case "maxBy" -> keyed.maxBy(path, params.flag("first"));
          default -> throw params.unknown("method");
        };
    return List.of(results.map(Person::row));
  }

  /** Flink has dropped fold. A map with value state does the same. */
  static List<DataStream<?>> fold(DataStream<Event> in, Params params) {
    return List.of(
        in.keyBy(Event::key)
            .map(
                new RichMapFunction<Event, String>() {
                  @Override
                  public String map(Event e) throws Exception {
                    ValueState<String> ids =
                        getRuntimeContext().getState(new ValueStateDescriptor<>("ids", Types.STRING));
                    ids.update((ids.value() == null ? params.text("initial") : ids.value()) + "-" + e.id());
                    return Wire.row(e.key(), ids.value());
                  }
                }));
  }
}
