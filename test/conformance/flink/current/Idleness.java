import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.streaming.api.functions.co.CoMapFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;

/** Inputs that go idle. A record's key names its input, and its tag is its event time. */
final class Idleness {
  static List<DataStream<?>> union(DataStream<Event> in, Params params) {
    return List.of(unionOf(inputsOf(in, params)).map(e -> Wire.row(e.id())));
  }

  static List<DataStream<?>> connected(DataStream<Event> in, Params params) {
    List<DataStream<Event>> inputs = inputsOf(in, params);
    return List.of(
        inputs
            .get(0)
            .connect(inputs.get(1))
            .map(
                new CoMapFunction<Event, Event, String>() {
                  @Override
                  public String map1(Event e) {
                    return Wire.row("left", e.id());
                  }

                  @Override
                  public String map2(Event e) {
                    return Wire.row("right", e.id());
                  }
                }));
  }

  /** The outputs are the ids in each window, and the watermark that each record meets. */
  static List<DataStream<?>> window(DataStream<Event> in, Params params) {
    WindowFunction<Event, String, String, Window> ids =
        (key, window, events, out) -> {
          List<Long> found = new ArrayList<>();
          for (Event e : events) found.add(e.id());
          out.collect(Wire.row(key, found));
        };
    var keyed = unionOf(inputsOf(in, params)).keyBy(e -> String.valueOf(e.id() % 2), Types.STRING);
    var met =
        keyed.process(
            new KeyedProcessFunction<String, Event, String>() {
              @Override
              public void processElement(Event e, Context context, Collector<String> out) {
                out.collect(Wire.row("met", e.id(), context.timerService().currentWatermark()));
              }
            });
    var windows =
        keyed
            .window(WindowParts.assigner(params.part("assigner")))
            .apply(ids, Types.STRING);
    return List.of(windows, met);
  }

  private static List<DataStream<Event>> inputsOf(DataStream<Event> in, Params params) {
    int bound = params.number("bound");
    WatermarkStrategy<Event> strategy =
        params.has("idleAfter")
            ? WatermarkStrategy.<Event>forBoundedOutOfOrderness(params.millis("bound"))
                .withIdleness(params.millis("idleAfter"))
            : WatermarkStrategy.forGenerator(context -> new IdleOnRequest(bound));
    List<DataStream<Event>> inputs = new ArrayList<>();
    for (String name : List.of("a", "b", "c").subList(0, params.number("inputs"))) {
      inputs.add(
          in.filter(e -> e.key().equals(name))
              .assignTimestampsAndWatermarks(strategy.withTimestampAssigner((e, previous) -> e.tag())));
    }
    return inputs;
  }

  private static DataStream<Event> unionOf(List<DataStream<Event>> inputs) {
    return inputs.stream().reduce(DataStream::union).orElseThrow();
  }

  /** Emits a watermark for each record, and goes idle after a record with a negative amount. */
  private record IdleOnRequest(int bound) implements WatermarkGenerator<Event> {
    @Override
    public void onEvent(Event e, long timestamp, WatermarkOutput output) {
      output.emitWatermark(new Watermark(timestamp - bound));
      if (e.amount() < 0) output.markIdle();
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }
}
