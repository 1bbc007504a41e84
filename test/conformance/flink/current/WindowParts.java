import org.apache.flink.api.common.serialization.SerializerConfigImpl;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.windowing.delta.DeltaFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.GlobalWindows;
import org.apache.flink.streaming.api.windowing.assigners.ProcessingTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingProcessingTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.evictors.CountEvictor;
import org.apache.flink.streaming.api.windowing.evictors.DeltaEvictor;
import org.apache.flink.streaming.api.windowing.evictors.Evictor;
import org.apache.flink.streaming.api.windowing.evictors.TimeEvictor;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousEventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.ContinuousProcessingTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.CountTrigger;
import org.apache.flink.streaming.api.windowing.triggers.DeltaTrigger;
import org.apache.flink.streaming.api.windowing.triggers.EventTimeTrigger;
import org.apache.flink.streaming.api.windowing.triggers.PurgingTrigger;
import org.apache.flink.streaming.api.windowing.triggers.Trigger;
import org.apache.flink.streaming.api.windowing.triggers.TriggerResult;
import org.apache.flink.streaming.api.windowing.windows.Window;

/**
 * Creates assigners, triggers and evictors from a case's settings. The casts are needed because the window's type is
 * known only at run time.
 */
@SuppressWarnings("unchecked")
final class WindowParts {
  private static final DeltaFunction<Event> DISTANCE = (a, b) -> Math.abs(a.amount() - b.amount());

  static WindowAssigner<Object, Window> assigner(Params p) {
    WindowAssigner<?, ?> assigner =
        switch (p.text("type")) {
          case "tumbling" -> TumblingEventTimeWindows.of(p.millis("size"), p.millis("offset"));
          case "sliding" -> SlidingEventTimeWindows.of(p.millis("size"), p.millis("slide"), p.millis("offset"));
          case "session" -> EventTimeSessionWindows.withGap(p.millis("size"));
          case "dynamicSession" -> EventTimeSessionWindows.withDynamicGap((Event e) -> e.tag() + 1);
          case "processingTumbling" -> TumblingProcessingTimeWindows.of(p.millis("size"), p.millis("offset"));
          case "processingSliding" ->
              SlidingProcessingTimeWindows.of(p.millis("size"), p.millis("slide"), p.millis("offset"));
          case "processingSession" -> ProcessingTimeSessionWindows.withGap(p.millis("size"));
          case "processingDynamicSession" -> ProcessingTimeSessionWindows.withDynamicGap((Event e) -> 2 * e.tag() + 2);
          case "global" -> GlobalWindows.create();
          default -> throw p.unknown("type");
        };
    return (WindowAssigner<Object, Window>) assigner;
  }

  static Trigger<Object, Window> trigger(Params p) {
    Trigger<?, ?> trigger =
        switch (p.text("type")) {
          case "eventTime" -> EventTimeTrigger.create();
          case "count" -> CountTrigger.of(p.number("size"));
          case "continuous" -> ContinuousEventTimeTrigger.of(p.millis("size"));
          case "continuousProcessing" -> ContinuousProcessingTimeTrigger.of(p.millis("size"));
          case "delta" ->
              DeltaTrigger.of(
                  p.number("size"),
                  DISTANCE,
                  TypeInformation.of(Event.class).createSerializer(new SerializerConfigImpl()));
          case "custom" -> new TagTrigger();
          default -> throw p.unknown("type");
        };
    return (Trigger<Object, Window>) (p.flag("purging") ? PurgingTrigger.of(trigger) : trigger);
  }

  static Evictor<Object, Window> evictor(Params p) {
    Evictor<?, ?> evictor =
        switch (p.text("type")) {
          case "count" -> CountEvictor.of(p.number("size"), p.flag("after"));
          case "time" -> TimeEvictor.of(p.millis("size"), p.flag("after"));
          case "delta" -> DeltaEvictor.of(p.number("size"), DISTANCE, p.flag("after"));
          default -> throw p.unknown("type");
        };
    return (Evictor<Object, Window>) evictor;
  }

  /**
   * A custom trigger. It adds up the tags in its state, and that total selects the action. It also fires at the
   * window's end.
   */
  private static final class TagTrigger extends Trigger<Event, Window> {
    private static final ValueStateDescriptor<Long> TOTAL = new ValueStateDescriptor<>("total", Types.LONG);

    @Override
    public TriggerResult onElement(Event e, long timestamp, Window window, TriggerContext context) throws Exception {
      ValueState<Long> total = context.getPartitionedState(TOTAL);
      total.update((total.value() == null ? 0 : total.value()) + e.tag());
      if (window.maxTimestamp() > context.getCurrentWatermark()) context.registerEventTimeTimer(window.maxTimestamp());
      return switch ((int) (total.value() % 6)) {
        case 0 -> TriggerResult.FIRE;
        case 1 -> TriggerResult.FIRE_AND_PURGE;
        case 2 -> TriggerResult.PURGE;
        default -> TriggerResult.CONTINUE;
      };
    }

    @Override
    public TriggerResult onEventTime(long time, Window window, TriggerContext context) {
      return time == window.maxTimestamp() ? TriggerResult.FIRE : TriggerResult.CONTINUE;
    }

    @Override
    public TriggerResult onProcessingTime(long time, Window window, TriggerContext context) {
      return TriggerResult.CONTINUE;
    }

    @Override
    public void clear(Window window, TriggerContext context) {
      context.getPartitionedState(TOTAL).clear();
      context.deleteEventTimeTimer(window.maxTimestamp());
    }
  }
}
