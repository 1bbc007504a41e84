import java.time.Duration;
import java.util.function.BinaryOperator;
import java.util.function.Supplier;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.common.utils.Bytes;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.kstream.EmitStrategy;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.kstream.TimeWindowedKStream;
import org.apache.kafka.streams.kstream.TimeWindows;
import org.apache.kafka.streams.state.Stores;
import org.apache.kafka.streams.state.WindowStore;

/**
 * The benchmark's jobs in Kafka Streams. They repartition only where Keyshed's jobs have an exchange, and send no more
 * fields than those do.
 */
record StreamsJobs(StreamsTopics topics, Job job) {
  private static final TimeWindows MINUTES = TimeWindows.ofSizeWithNoGrace(Duration.ofMinutes(1));
  private static final TimeWindows TEN_SECONDS = TimeWindows.ofSizeWithNoGrace(Duration.ofSeconds(10));

  void build() {
    switch (job.job) {
      case "reinterpret-window", "reinterpret-window-avro" -> minuteTotals(readings().mapValues(it -> it.celsius));
      case "shuffle" -> topics.writeKeyed(readings());
      case "keyby-window" ->
          minuteTotals(
              shuffled(readings().map((key, it) -> KeyValue.pair(it.sensor, it.celsius)), Serdes.String(), Serdes.Double()));
      case "rolling-1m-keys" ->
          topics.write(readings().process(StreamsProcessors.runningTotals()), Sensors.RunningTotal.class);
      case "q1" -> topics.write(bidEvents().mapValues(event -> Rows.ShortBid.inEuros(event.bid)), Rows.ShortBid.class);
      case "q2" -> q2();
      case "q3" -> q3();
      case "q5" -> q5();
      case "q7" -> q7();
      case "q8" -> q8();
      case "q11" -> q11();
      case "q18" -> q18();
      default -> throw new IllegalArgumentException("There is no job " + job.job);
    }
  }

  private void minuteTotals(KStream<String, Double> temperatures) {
    KStream<?, Sensors.Total> totals =
        onClose(temperatures, MINUTES)
            .aggregate(Sensors.Sum::new, (key, celsius, sum) -> sum.add(celsius),
                store(MINUTES, Serdes.String(), StreamsSerdes.sum()))
            .toStream()
            .mapValues((key, sum) -> new Sensors.Total(key.key(), key.window().start(), sum.count, sum.sum));
    topics.write(totals, Codec.totals(job));
  }

  private void q2() {
    KStream<?, Nexmark.Event> chosen =
        events().filter((key, event) -> event.bid != null && event.bid.auction % 123 == 0);
    topics.write(chosen.mapValues(event -> new Rows.Price(event.bid.auction, event.bid.price)), Rows.Price.class);
  }

  private void q3() {
    KStream<Long, Rows.Offer> halves =
        events()
            .filter((key, it) -> Rows.Seller.isLocal(it.person) || (it.auction != null && it.auction.category == 10))
            .map(
                (key, it) ->
                    it.person != null
                        ? KeyValue.pair(it.person.id, Rows.Seller.of(it.person).offer(0))
                        : KeyValue.pair(it.auction.seller, new Rows.Offer("", "", "", it.auction.id)));
    topics.write(
        shuffled(halves, Serdes.Long(), StreamsSerdes.offer()).process(StreamsProcessors.localOffers()), Rows.Offer.class);
  }

  private void q5() {
    TimeWindows sliding = TEN_SECONDS.advanceBy(Duration.ofSeconds(2));
    KStream<Long, Boolean> bids = bidEvents().map((key, event) -> KeyValue.pair(event.bid.auction, true));
    KStream<Long, Rows.Interest> counts =
        onClose(shuffled(bids, Serdes.Long(), Serdes.Boolean()), sliding)
            .count(store(sliding, Serdes.Long(), Serdes.Long()))
            .toStream()
            .map((key, count) ->
                KeyValue.pair(key.window().start(), new Rows.Interest(key.window().start(), key.key(), count)));
    topics.write(bestOfWindow(counts, StreamsSerdes::interest, Rows.Interest::hotter), Rows.Interest.class);
  }

  private void q7() {
    KStream<Long, Rows.ShortBid> bids =
        bidEvents().map((key, it) -> KeyValue.pair(it.bid.auction, Rows.ShortBid.of(it.bid)));
    KStream<Long, Rows.ShortBid> highest =
        onClose(shuffled(bids, Serdes.Long(), StreamsSerdes.shortBid()), TEN_SECONDS)
            .reduce(Rows.ShortBid::higher, store(TEN_SECONDS, Serdes.Long(), StreamsSerdes.shortBid()))
            .toStream((key, bid) -> key.window().start());
    topics.write(bestOfWindow(highest, StreamsSerdes::shortBid, Rows.ShortBid::higher), Rows.ShortBid.class);
  }

  private void q8() {
    KStream<Long, Rows.User> users =
        events().filter((key, event) -> event.bid == null).mapValues(Rows.User::of).selectKey((key, user) -> user.id);
    KStream<?, Rows.NewSeller> sellers =
        onClose(shuffled(users, Serdes.Long(), StreamsSerdes.user()), TEN_SECONDS)
            .reduce(Rows.User::merge, store(TEN_SECONDS, Serdes.Long(), StreamsSerdes.user()))
            .toStream()
            .filter((key, user) -> user.newAndSelling())
            .mapValues((key, user) -> new Rows.NewSeller(user.id, user.name, key.window().start()));
    topics.write(sellers, Rows.NewSeller.class);
  }

  private void q11() {
    KStream<Long, Boolean> bids = bidEvents().map((key, event) -> KeyValue.pair(event.bid.bidder, true));
    topics.write(
        shuffled(bids, Serdes.Long(), Serdes.Boolean()).process(StreamsProcessors.sessions()), Rows.Session.class);
  }

  private void q18() {
    KStream<Long, Nexmark.Bid> bids =
        bidEvents().map((key, it) -> KeyValue.pair(it.bid.auction << 32 | it.bid.bidder, it.bid));
    topics.write(
        shuffled(bids, Serdes.Long(), StreamsSerdes.bid()).process(StreamsProcessors.latestBids()), Rows.LatestBid.class);
  }

  private static <K, V> KStream<K, V> shuffled(KStream<K, V> stream, Serde<K> keys, Serde<V> values) {
    return stream.repartition(Repartitioned.with(keys, values).withNumberOfPartitions(Job.RECEIVERS));
  }

  private static <K, V> TimeWindowedKStream<K, V> onClose(KStream<K, V> stream, TimeWindows windows) {
    return stream.groupByKey().windowedBy(windows).emitStrategy(EmitStrategy.onWindowClose());
  }

  /**
   * A window store in memory. Its retention must keep a window until the closing records have caused it to be emitted,
   * and their timestamps jump ahead by a little over the window's size.
   */
  private static <K, V> Materialized<K, V, WindowStore<Bytes, byte[]>> store(
      TimeWindows windows, Serde<K> keys, Serde<V> values) {
    Duration size = Duration.ofMillis(windows.size());
    return Materialized.<K, V>as(
        Stores.inMemoryWindowStore("windows", size.multipliedBy(2).plusSeconds(2), size, false))
        .withKeySerde(keys)
        .withValueSerde(values);
  }

  private static <V> KStream<Long, V> bestOfWindow(
      KStream<Long, V> results, Supplier<Serde<V>> serde, BinaryOperator<V> better) {
    return results
        .process(StreamsProcessors.bestOfTask(serde, better))
        .repartition(Repartitioned.with(Serdes.Long(), serde.get()).withNumberOfPartitions(1))
        .process(StreamsProcessors.bestOfBoth(serde, better));
  }

  private KStream<String, Sensors.Reading> readings() {
    return topics.read(Codec.readings(job));
  }

  private KStream<String, Nexmark.Event> events() {
    return topics.read(new Codec.Json<>(Nexmark.Event.class));
  }

  private KStream<String, Nexmark.Event> bidEvents() {
    return events().filter((key, event) -> event.bid != null);
  }
}
