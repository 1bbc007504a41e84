import java.util.List;
import org.apache.flink.api.common.state.BroadcastState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.BroadcastProcessFunction;
import org.apache.flink.streaming.api.functions.co.KeyedBroadcastProcessFunction;
import org.apache.flink.util.Collector;

/**
 * Broadcast state. A record of the right input sets a rule for its key, or removes it if the amount is negative.
 * Records of the left input read the rules.
 */
final class Broadcasts {
  private static final MapStateDescriptor<String, Long> RULES =
      new MapStateDescriptor<>("rules", Types.STRING, Types.LONG);
  private static final ValueStateDescriptor<Long> LATEST = new ValueStateDescriptor<>("latest", Types.LONG);

  static List<DataStream<?>> plain(DataStream<Event> in, Params params) {
    return List.of(
        Joins.left(in)
            .connect(Joins.right(in).broadcast(RULES))
            .process(
                new BroadcastProcessFunction<Event, Event, String>() {
                  @Override
                  public void processElement(Event e, ReadOnlyContext context, Collector<String> out) throws Exception {
                    out.collect(Wire.row(e.id(), States.sorted(context.getBroadcastState(RULES).immutableEntries())));
                  }

                  @Override
                  public void processBroadcastElement(Event e, Context context, Collector<String> out)
                      throws Exception {
                    change(context.getBroadcastState(RULES), e);
                    out.collect(Wire.row(e.id(), context.currentWatermark()));
                  }
                }));
  }

  /** A rule with the tag 1 also clears the keyed state of all keys. */
  static List<DataStream<?>> keyed(DataStream<Event> in, Params params) {
    return List.of(
        Joins.left(in)
            .keyBy(Event::key)
            .connect(Joins.right(in).broadcast(RULES))
            .process(
                new KeyedBroadcastProcessFunction<String, Event, Event, String>() {
                  @Override
                  public void processElement(Event e, ReadOnlyContext context, Collector<String> out) throws Exception {
                    ValueState<Long> latest = getRuntimeContext().getState(LATEST);
                    Long rule = context.getBroadcastState(RULES).get(e.key());
                    out.collect(Wire.row(e.key(), "record", rule, latest.value()));
                    latest.update(e.id());
                    context.timerService().registerEventTimeTimer(context.timestamp() + e.tag());
                  }

                  @Override
                  public void processBroadcastElement(Event e, Context context, Collector<String> out)
                      throws Exception {
                    change(context.getBroadcastState(RULES), e);
                    if (e.tag() == 1) context.applyToKeyedState(LATEST, (String key, ValueState<Long> s) -> s.clear());
                  }

                  @Override
                  public void onTimer(long time, OnTimerContext context, Collector<String> out) throws Exception {
                    String key = context.getCurrentKey();
                    out.collect(Wire.row(key, "timer", time, context.getBroadcastState(RULES).get(key)));
                  }
                }));
  }

  private static void change(BroadcastState<String, Long> rules, Event e) throws Exception {
    if (e.amount() < 0) rules.remove(e.key());
    else rules.put(e.key(), e.id());
  }
}
