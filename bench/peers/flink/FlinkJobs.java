import java.time.Duration;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;

/**
 * The benchmark's jobs in Flink. Each shuffles only the fields that Keyshed's job does, and every window keeps a single
 * accumulator.
 */
record FlinkJobs(FlinkTopics topics) {
  private static final Duration WINDOW = Duration.ofSeconds(10);
  private static final Duration SLIDE = Duration.ofSeconds(2);

  void build(Job job) {
    switch (job.job) {
      case "reinterpret-window", "reinterpret-window-avro" ->
          topics.write(minuteTotals(bySensor(true)), Codec.totals(job));
      case "shuffle" -> topics.writeKeyed(readings(false));
      case "keyby-window" ->
          topics.write(minuteTotals(readings(true).keyBy(reading -> reading.sensor)).setParallelism(Job.RECEIVERS));
      case "rolling-1m-keys" -> topics.write(bySensor(false).map(new FlinkFunctions.RunningTotals()));
      case "q1" -> topics.write(bids(false).map(Rows.ShortBid::inEuros));
      case "q2" ->
          topics.write(
              bids(false).filter(bid -> bid.auction % 123 == 0).map(bid -> new Rows.Price(bid.auction, bid.price)));
      case "q3" -> topics.write(q3().setParallelism(Job.RECEIVERS));
      case "q5" -> topics.write(q5());
      case "q7" -> topics.write(q7());
      case "q8" -> topics.write(q8().setParallelism(Job.RECEIVERS));
      case "q11" -> topics.write(q11().setParallelism(Job.RECEIVERS));
      case "q18" -> topics.write(q18().setParallelism(Job.RECEIVERS));
      default -> throw new IllegalArgumentException("There is no job " + job.job);
    }
  }

  private DataStream<Sensors.Reading> readings(boolean watermarks) {
    return topics.read(Sensors.Reading.class, Codec.readings(topics.job()), watermarks);
  }

  private KeyedStream<Sensors.Reading, String> bySensor(boolean watermarks) {
    return DataStreamUtils.reinterpretAsKeyedStream(readings(watermarks), reading -> reading.sensor, Types.STRING);
  }

  private DataStream<Nexmark.Event> events(boolean watermarks) {
    return topics.read(Nexmark.Event.class, new Codec.Json<>(Nexmark.Event.class), watermarks);
  }

  private DataStream<Nexmark.Bid> bids(boolean watermarks) {
    return events(watermarks)
        .<Nexmark.Bid>flatMap(
            (event, out) -> {
              if (event.bid != null) out.collect(event.bid);
            },
            Types.POJO(Nexmark.Bid.class));
  }

  private static SingleOutputStreamOperator<Sensors.Total> minuteTotals(KeyedStream<Sensors.Reading, String> readings) {
    return readings
        .window(TumblingEventTimeWindows.of(Duration.ofMinutes(1)))
        .aggregate(new FlinkFunctions.Summing(), new FlinkFunctions.ToTotal());
  }

  private SingleOutputStreamOperator<Rows.Offer> q3() {
    DataStream<Nexmark.Event> events = events(false).filter(event -> event.bid == null);
    DataStream<Rows.Seller> persons =
        events.filter(event -> Rows.Seller.isLocal(event.person)).map(event -> Rows.Seller.of(event.person));
    DataStream<Tuple2<Long, Long>> auctions =
        events
            .filter(event -> event.auction != null && event.auction.category == 10)
            .map(event -> Tuple2.of(event.auction.seller, event.auction.id), Types.TUPLE(Types.LONG, Types.LONG));
    return persons
        .connect(auctions)
        .keyBy(person -> person.id, auction -> auction.f0, Types.LONG)
        .flatMap(new FlinkFunctions.LocalOffers());
  }

  private DataStream<Rows.Interest> q5() {
    return bids(true)
        .map(bid -> bid.auction, Types.LONG)
        .keyBy(auction -> auction, Types.LONG)
        .window(SlidingEventTimeWindows.of(WINDOW, SLIDE))
        .aggregate(new FlinkFunctions.Counting(), new FlinkFunctions.ToInterest())
        .setParallelism(Job.RECEIVERS)
        .windowAll(TumblingEventTimeWindows.of(SLIDE))
        .reduce(Rows.Interest::hotter);
  }

  private DataStream<Rows.ShortBid> q7() {
    return bids(true)
        .map(Rows.ShortBid::of)
        .keyBy(bid -> bid.auction, Types.LONG)
        .window(TumblingEventTimeWindows.of(WINDOW))
        .reduce(Rows.ShortBid::higher)
        .setParallelism(Job.RECEIVERS)
        .windowAll(TumblingEventTimeWindows.of(WINDOW))
        .reduce(Rows.ShortBid::higher);
  }

  private SingleOutputStreamOperator<Rows.NewSeller> q8() {
    return events(true)
        .filter(event -> event.bid == null)
        .map(Rows.User::of)
        .keyBy(user -> user.id, Types.LONG)
        .window(TumblingEventTimeWindows.of(WINDOW))
        .reduce(Rows.User::merge, new FlinkFunctions.ToNewSeller());
  }

  private SingleOutputStreamOperator<Rows.Session> q11() {
    return bids(true)
        .map(bid -> bid.bidder, Types.LONG)
        .keyBy(bidder -> bidder, Types.LONG)
        .window(EventTimeSessionWindows.withGap(Duration.ofMillis(Rows.SESSION_GAP)))
        .aggregate(new FlinkFunctions.Counting(), new FlinkFunctions.ToSession());
  }

  private SingleOutputStreamOperator<Rows.LatestBid> q18() {
    return bids(false)
        .keyBy(bid -> Tuple2.of(bid.bidder, bid.auction), Types.<Tuple2<Long, Long>>TUPLE(Types.LONG, Types.LONG))
        .flatMap(new FlinkFunctions.LatestBids());
  }
}
