import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.state.KeyedStateStore;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.windowing.AllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessAllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;

/**
 * The window functions. Each firing gives one row, which starts with the key, or with "all" for a window with no key.
 */
final class WindowFunctions {
  /** Rows of the key, the window's bounds and its contents. */
  static final class Describe
      implements WindowFunction<Event, String, String, Window>, AllWindowFunction<Event, String, Window> {
    @Override
    public void apply(String key, Window window, Iterable<Event> values, Collector<String> out) {
      out.collect(Wire.row(key, bounds(window), ids(values)));
    }

    @Override
    public void apply(Window window, Iterable<Event> values, Collector<String> out) {
      apply("all", window, values, out);
    }
  }

  /**
   * Like Describe, but adds the watermark and two counts of firings: one in the window's state, and one in the key's.
   */
  static final class Inspect extends ProcessWindowFunction<Event, String, String, Window> {
    private final boolean windowState;

    Inspect(boolean windowState) {
      this.windowState = windowState;
    }

    @Override
    public void process(String key, Context context, Iterable<Event> values, Collector<String> out) throws Exception {
      int ofWindow = windowState ? count(context.windowState(), "ofWindow") : 0;
      int ofKey = count(context.globalState(), "ofKey");
      out.collect(Wire.row(key, bounds(context.window()), ids(values), context.currentWatermark(), ofWindow, ofKey));
    }
  }

  static final class InspectAll extends ProcessAllWindowFunction<Event, String, Window> {
    @Override
    public void process(Context context, Iterable<Event> values, Collector<String> out) {
      out.collect(Wire.row("all", bounds(context.window()), ids(values)));
    }
  }

  /** The accumulator's id counts the records. The result has their mean amount and the total of their tags. */
  static final class Mean implements AggregateFunction<Event, Event, Event> {
    @Override
    public Event createAccumulator() {
      return new Event("", 0, 0, 0);
    }

    @Override
    public Event add(Event e, Event total) {
      return new Event(e.key(), total.id() + 1, total.amount() + e.amount(), total.tag() + e.tag());
    }

    @Override
    public Event getResult(Event total) {
      return new Event(total.key(), total.id(), total.amount() / total.id(), total.tag());
    }

    @Override
    public Event merge(Event a, Event b) {
      return new Event(a.key(), a.id() + b.id(), a.amount() + b.amount(), a.tag() + b.tag());
    }
  }

  /** Flink has dropped fold in favour of aggregate. */
  static final class Fold implements AggregateFunction<Event, Event, Event> {
    @Override
    public Event createAccumulator() {
      return new Event("", 7, 0, 0);
    }

    @Override
    public Event add(Event e, Event folded) {
      return Event.combine(new Event(e.key(), folded.id(), folded.amount(), 0), e);
    }

    @Override
    public Event getResult(Event folded) {
      return folded;
    }

    @Override
    public Event merge(Event a, Event b) {
      throw new UnsupportedOperationException("A fold cannot be merged.");
    }
  }

  /**
   * A reduce function whose result does not depend on the order, for sessions, which Flink merges in no fixed order.
   */
  static Event total(Event a, Event b) {
    return new Event(a.key(), a.id() + b.id(), a.amount() + b.amount(), Math.max(a.tag(), b.tag()));
  }

  static List<Long> ids(Iterable<Event> values) {
    List<Long> ids = new ArrayList<>();
    for (Event e : values) ids.add(e.id());
    return ids;
  }

  private static List<Long> bounds(Window window) {
    return window instanceof TimeWindow time ? List.of(time.getStart(), time.getEnd()) : List.of();
  }

  private static int count(KeyedStateStore store, String name) throws Exception {
    ValueState<Integer> firings = store.getState(new ValueStateDescriptor<>(name, Types.INT));
    firings.update(firings.value() == null ? 1 : firings.value() + 1);
    return firings.value();
  }
}
