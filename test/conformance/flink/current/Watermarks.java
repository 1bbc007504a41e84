import java.util.List;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.streaming.api.datastream.DataStream;

/** Watermark strategies. A record's tag is its event time. */
final class Watermarks {
  static List<DataStream<?>> assign(DataStream<Event> in, Params params) {
    WatermarkStrategy<Event> strategy =
        switch (params.text("strategy")) {
          case "bounded" -> WatermarkStrategy.forBoundedOutOfOrderness(params.millis("bound"));
          case "monotonous" -> WatermarkStrategy.forMonotonousTimestamps();
          case "punctuated" -> WatermarkStrategy.forGenerator(context -> new Punctuated());
          case "none" -> WatermarkStrategy.noWatermarks();
          default -> throw params.unknown("strategy");
        };
    return List.of(in.assignTimestampsAndWatermarks(strategy.withTimestampAssigner((e, previous) -> e.tag())));
  }

  /**
   * Emits a watermark at the time of each record with a positive amount, even if that is lower than the last watermark.
   */
  private static final class Punctuated implements WatermarkGenerator<Event> {
    @Override
    public void onEvent(Event e, long timestamp, WatermarkOutput output) {
      if (e.amount() > 0) output.emitWatermark(new Watermark(timestamp));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }
}
