import java.util.List;
import org.apache.flink.api.common.functions.RuntimeContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.ConnectedStreams;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.CoMapFunction;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.streaming.api.functions.co.RichCoFlatMapFunction;
import org.apache.flink.util.Collector;

/** Functions on two connected streams: the left and the right input of a script, as Joins splits it. */
final class Connected {
  static List<DataStream<?>> coMap(DataStream<Event> in, Params params) {
    return List.of(
        connect(in)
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

  /** A right record stores its id in its key's state, and a left record emits that id. */
  static List<DataStream<?>> coFlatMap(DataStream<Event> in, Params params) {
    return List.of(
        connect(in)
            .keyBy(Event::key, Event::key)
            .flatMap(
                new RichCoFlatMapFunction<Event, Event, String>() {
                  @Override
                  public void flatMap1(Event e, Collector<String> out) throws Exception {
                    Long latest = kept(getRuntimeContext()).value();
                    if (latest != null) out.collect(Wire.row(e.key(), e.id(), latest));
                  }

                  @Override
                  public void flatMap2(Event e, Collector<String> out) throws Exception {
                    kept(getRuntimeContext()).update(e.id());
                  }
                }));
  }

  /** A left record sets a timer for its key, and a right record deletes the key's latest timer. */
  static List<DataStream<?>> coProcess(DataStream<Event> in, Params params) {
    return List.of(
        connect(in)
            .keyBy(Event::key, Event::key)
            .process(
                new KeyedCoProcessFunction<String, Event, Event, String>() {
                  @Override
                  public void processElement1(Event e, Context context, Collector<String> out) throws Exception {
                    kept(getRuntimeContext()).update(context.timestamp() + e.tag());
                    context.timerService().registerEventTimeTimer(context.timestamp() + e.tag());
                  }

                  @Override
                  public void processElement2(Event e, Context context, Collector<String> out) throws Exception {
                    Long deadline = kept(getRuntimeContext()).value();
                    if (deadline != null) context.timerService().deleteEventTimeTimer(deadline);
                    long watermark = context.timerService().currentWatermark();
                    out.collect(Wire.row(context.getCurrentKey(), "record", deadline, watermark));
                  }

                  @Override
                  public void onTimer(long time, OnTimerContext context, Collector<String> out) {
                    kept(getRuntimeContext()).clear();
                    out.collect(Wire.row(context.getCurrentKey(), "timer", time));
                  }
                }));
  }

  private static ConnectedStreams<Event, Event> connect(DataStream<Event> in) {
    return Joins.left(in).connect(Joins.right(in));
  }

  private static ValueState<Long> kept(RuntimeContext context) {
    return context.getState(new ValueStateDescriptor<>("kept", Types.LONG));
  }
}
