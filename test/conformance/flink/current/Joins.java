import java.util.List;
import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.functions.JoinFunction;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Joins of a script's two inputs: records with an even tag are the left input, and the others the right. */
final class Joins {
  private static final OutputTag<Event> LATE_LEFT = new OutputTag<>("left", TypeInformation.of(Event.class));
  private static final OutputTag<Event> LATE_RIGHT = new OutputTag<>("right", TypeInformation.of(Event.class));

  static DataStream<Event> left(DataStream<Event> in) {
    return in.filter(e -> e.tag() % 2 == 0);
  }

  static DataStream<Event> right(DataStream<Event> in) {
    return in.filter(e -> e.tag() % 2 == 1);
  }

  static List<DataStream<?>> windowJoin(DataStream<Event> in, Params params) {
    var windows =
        left(in)
            .join(right(in))
            .where(Event::key)
            .equalTo(Event::key)
            .window(WindowParts.assigner(params.part("assigner")))
            .allowedLateness(params.millis("lateness"));
    JoinFunction<Event, Event, String> pair = (left, right) -> Wire.row(left.key(), left.id(), right.id());
    return List.of(windows.apply(pair, Types.STRING));
  }

  static List<DataStream<?>> coGroup(DataStream<Event> in, Params params) {
    var windows =
        left(in)
            .coGroup(right(in))
            .where(Event::key)
            .equalTo(Event::key)
            .window(WindowParts.assigner(params.part("assigner")))
            .allowedLateness(params.millis("lateness"));
    CoGroupFunction<Event, Event, String> sides =
        (lefts, rights, out) -> {
          String key = (lefts.iterator().hasNext() ? lefts : rights).iterator().next().key();
          out.collect(Wire.row(key, WindowFunctions.ids(lefts), WindowFunctions.ids(rights)));
        };
    return List.of(windows.apply(sides, Types.STRING));
  }

  static List<DataStream<?>> intervalJoin(DataStream<Event> in, Params params) {
    var join =
        left(in)
            .keyBy(Event::key)
            .intervalJoin(right(in).keyBy(Event::key))
            .between(params.millis("lower"), params.millis("upper"));
    if (params.flag("lowerExclusive")) join.lowerBoundExclusive();
    if (params.flag("upperExclusive")) join.upperBoundExclusive();
    if (params.flag("lateOutput")) join.sideOutputLeftLateData(LATE_LEFT).sideOutputRightLateData(LATE_RIGHT);
    var pairs =
        join.process(
            new ProcessJoinFunction<Event, Event, String>() {
              @Override
              public void processElement(Event left, Event right, Context context, Collector<String> out) {
                List<Long> times =
                    List.of(context.getLeftTimestamp(), context.getRightTimestamp(), context.getTimestamp());
                out.collect(Wire.row(left.key(), left.id(), right.id(), times));
              }
            });
    if (!params.flag("lateOutput")) return List.of(pairs);
    return List.of(pairs, pairs.getSideOutput(LATE_LEFT), pairs.getSideOutput(LATE_RIGHT));
  }
}
