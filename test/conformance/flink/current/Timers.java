import java.util.List;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.TimeDomain;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** A record sets a timer as far ahead as its tag says, or deletes that timer if its amount is negative. */
final class Timers extends KeyedProcessFunction<String, Event, String> {
  private static final OutputTag<String> FIRED = new OutputTag<>("fired", Types.STRING);

  private final boolean eventTime;

  private Timers(boolean eventTime) {
    this.eventTime = eventTime;
  }

  static List<DataStream<?>> build(DataStream<Event> in, Params params) {
    var main = in.keyBy(Event::key).process(new Timers(params.flag("eventTime")));
    return List.of(main, main.getSideOutput(FIRED));
  }

  @Override
  public void processElement(Event e, Context context, Collector<String> out) throws Exception {
    TimerService timers = context.timerService();
    long now = eventTime ? timers.currentWatermark() : timers.currentProcessingTime();
    long time = eventTime ? context.timestamp() + e.tag() : now + 2 * e.tag() + 1;
    if (e.amount() >= 0) register(timers, time);
    else if (eventTime) timers.deleteEventTimeTimer(time);
    else timers.deleteProcessingTimeTimer(time);
    out.collect(Wire.row(context.getCurrentKey(), "record", e.id(), now));
  }

  /** Every second timer that fires for a key sets a further timer. */
  @Override
  public void onTimer(long time, OnTimerContext context, Collector<String> out) throws Exception {
    ValueState<Integer> fired = getRuntimeContext().getState(new ValueStateDescriptor<>("fired", Types.INT));
    fired.update(fired.value() == null ? 1 : fired.value() + 1);
    if (fired.value() % 2 == 1) register(context.timerService(), time + 4);
    boolean ofEventTime = context.timeDomain() == TimeDomain.EVENT_TIME;
    long watermark = context.timerService().currentWatermark();
    out.collect(Wire.row(context.getCurrentKey(), "timer", time, ofEventTime, watermark, fired.value()));
    context.output(FIRED, Wire.row(context.getCurrentKey(), "timer", time));
  }

  private void register(TimerService timers, long time) {
    if (eventTime) timers.registerEventTimeTimer(time);
    else timers.registerProcessingTimeTimer(time);
  }
}
