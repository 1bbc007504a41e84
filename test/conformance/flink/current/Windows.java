import java.util.List;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.streaming.api.datastream.AllWindowedStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.datastream.WindowedStream;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.OutputTag;

/** Windows with every option. Flink's keyed and unkeyed windows share no interface, so each is spelled out. */
@SuppressWarnings("unchecked")
final class Windows {
  private static final OutputTag<Event> LATE = new OutputTag<>("late", TypeInformation.of(Event.class));

  static List<DataStream<?>> keyed(DataStream<Event> in, Params params) {
    var windows = (WindowedStream<Event, String, Window>) cut(in.keyBy(Event::key), params.part("assigner"));
    if (params.has("trigger")) windows.trigger(WindowParts.trigger(params.part("trigger")));
    if (params.has("evictor")) windows.evictor(WindowParts.evictor(params.part("evictor")));
    if (params.has("lateness")) windows.allowedLateness(params.millis("lateness"));
    if (params.flag("lateOutput")) windows.sideOutputLateData(LATE);
    SingleOutputStreamOperator<?> results =
        switch (params.text("function")) {
          case "apply" -> windows.apply(new WindowFunctions.Describe());
          case "process" -> windows.process(new WindowFunctions.Inspect(false));
          case "windowState" -> windows.process(new WindowFunctions.Inspect(true));
          case "reduce" -> windows.reduce(Event::combine);
          case "total" -> windows.reduce(WindowFunctions::total);
          case "aggregate" -> windows.aggregate(new WindowFunctions.Mean());
          case "fold" -> windows.aggregate(new WindowFunctions.Fold());
          case "reduceThenApply" -> windows.reduce(WindowFunctions::total, new WindowFunctions.Describe());
          case "aggregateThenProcess" ->
              windows.aggregate(new WindowFunctions.Mean(), new WindowFunctions.Inspect(false));
          case "sum" -> windows.sum(2);
          case "min" -> windows.min(2);
          case "max" -> windows.max(2);
          case "minBy" -> windows.minBy(2, params.flag("first"));
          case "maxBy" -> windows.maxBy(2, params.flag("first"));
          default -> throw params.unknown("function");
        };
    if (params.has("parallelism")) results.setParallelism(params.number("parallelism"));
    return outputs(results, params);
  }

  static List<DataStream<?>> all(DataStream<Event> in, Params params) {
    var windows = (AllWindowedStream<Event, Window>) cutAll(in, params.part("assigner"));
    if (params.has("trigger")) windows.trigger(WindowParts.trigger(params.part("trigger")));
    if (params.has("evictor")) windows.evictor(WindowParts.evictor(params.part("evictor")));
    if (params.has("lateness")) windows.allowedLateness(params.millis("lateness"));
    if (params.flag("lateOutput")) windows.sideOutputLateData(LATE);
    SingleOutputStreamOperator<?> results =
        switch (params.text("function")) {
          case "apply" -> windows.apply(new WindowFunctions.Describe());
          case "process" -> windows.process(new WindowFunctions.InspectAll());
          case "reduce" -> windows.reduce(Event::combine);
          case "aggregate" -> windows.aggregate(new WindowFunctions.Mean());
          case "reduceThenApply" -> windows.reduce(WindowFunctions::total, new WindowFunctions.Describe());
          case "sum" -> windows.sum(2);
          case "min" -> windows.min(2);
          case "max" -> windows.max(2);
          case "minBy" -> windows.minBy(2, params.flag("first"));
          case "maxBy" -> windows.maxBy(2, params.flag("first"));
          default -> throw params.unknown("function");
        };
    return outputs(results, params);
  }

  private static WindowedStream<Event, String, ?> cut(KeyedStream<Event, String> keyed, Params p) {
    return switch (p.text("type")) {
      case "count" -> keyed.countWindow(p.number("size"));
      case "slidingCount" -> keyed.countWindow(p.number("size"), p.number("slide"));
      default -> keyed.window(WindowParts.assigner(p));
    };
  }

  private static AllWindowedStream<Event, ?> cutAll(DataStream<Event> in, Params p) {
    return switch (p.text("type")) {
      case "count" -> in.countWindowAll(p.number("size"));
      case "slidingCount" -> in.countWindowAll(p.number("size"), p.number("slide"));
      default -> in.windowAll(WindowParts.assigner(p));
    };
  }

  private static List<DataStream<?>> outputs(SingleOutputStreamOperator<?> results, Params params) {
    return params.flag("lateOutput") ? List.of(results, results.getSideOutput(LATE)) : List.of(results);
  }
}
