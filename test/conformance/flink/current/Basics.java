import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.AsyncDataStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.async.AsyncFunction;
import org.apache.flink.streaming.api.functions.async.ResultFuture;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** Operators with no keys. */
final class Basics {
  private static final OutputTag<Event> EVEN = new OutputTag<>("even", TypeInformation.of(Event.class));
  private static final OutputTag<String> NEGATIVE = new OutputTag<>("negative", Types.STRING);
  private static final OutputTag<Event> SELECTED = new OutputTag<>("selected", TypeInformation.of(Event.class));

  static List<DataStream<?>> map(DataStream<Event> in, Params params) {
    return List.of(in.map(e -> Wire.row(e.id(), e.amount() * params.number("factor"))));
  }

  static List<DataStream<?>> flatMap(DataStream<Event> in, Params params) {
    return List.of(in.flatMap((Event e, Collector<String> out) -> copies(e).forEach(out::collect), Types.STRING));
  }

  static List<DataStream<?>> filter(DataStream<Event> in, Params params) {
    return List.of(in.filter(e -> e.amount() > params.number("above")));
  }

  static List<DataStream<?>> project(DataStream<Event> in, Params params) {
    return List.of(in.project(params.numbers("positions")));
  }

  static List<DataStream<?>> union(DataStream<Event> in, Params params) {
    if (params.flag("withItself")) return List.of(in.union(in));
    return List.of(in.filter(e -> e.tag() % 2 == 0).union(in.filter(e -> e.tag() % 3 == 0), in));
  }

  static List<DataStream<?>> sideOutputs(DataStream<Event> in, Params params) {
    var main =
        in.process(
            new ProcessFunction<Event, String>() {
              @Override
              public void processElement(Event e, Context context, Collector<String> out) {
                if (e.tag() % 2 == 0) context.output(EVEN, e);
                else out.collect(Wire.row(e.id(), context.timestamp(), context.timerService().currentWatermark()));
                if (e.amount() < 0) context.output(NEGATIVE, Wire.row(e.id()));
              }
            });
    return List.of(main, main.getSideOutput(EVEN), main.getSideOutput(NEGATIVE));
  }

  /**
   * Flink has dropped split and select, so this uses a side output. A record has the name `n` if `n` divides its tag.
   */
  static List<DataStream<?>> split(DataStream<Event> in, Params params) {
    int[] selected = params.numbers("select");
    var main =
        in.process(
            new ProcessFunction<Event, Event>() {
              @Override
              public void processElement(Event e, Context context, Collector<Event> out) {
                if (Arrays.stream(selected).anyMatch(name -> e.tag() % name == 0)) context.output(SELECTED, e);
              }
            });
    return List.of(main.getSideOutput(SELECTED));
  }

  /** Each call takes as many milliseconds as its tag says, so calls overtake each other. */
  static List<DataStream<?>> async(DataStream<Event> in, Params params) {
    AsyncFunction<Event, String> call =
        new AsyncFunction<>() {
          @Override
          public void asyncInvoke(Event e, ResultFuture<String> result) {
            CompletableFuture.delayedExecutor(e.tag(), TimeUnit.MILLISECONDS).execute(() -> result.complete(copies(e)));
          }
        };
    int capacity = params.number("capacity");
    return List.of(
        params.flag("ordered")
            ? AsyncDataStream.orderedWait(in, call, 1, TimeUnit.MINUTES, capacity)
            : AsyncDataStream.unorderedWait(in, call, 1, TimeUnit.MINUTES, capacity));
  }

  private static List<String> copies(Event e) {
    return LongStream.range(0, e.tag() % 3).mapToObj(copy -> Wire.row(e.id(), copy)).toList();
  }
}
