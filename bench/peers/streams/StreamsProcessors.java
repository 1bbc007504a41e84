import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.BinaryOperator;
import java.util.function.Supplier;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KeyValue;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.Processor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.ProcessorSupplier;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueIterator;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.StoreBuilder;
import org.apache.kafka.streams.state.Stores;

/**
 * Processors for the steps that the DSL cannot express, or runs slowly. Each has one cached store in memory, with a
 * changelog.
 */
final class StreamsProcessors {
  interface Step<K, V, S, R> {
    void process(Record<K, V> record, KeyValueStore<K, S> store, ProcessorContext<K, R> context);
  }

  interface Start<K, S, R> {
    void init(KeyValueStore<K, S> store, ProcessorContext<K, R> context);
  }

  static <K, V, S, R> ProcessorSupplier<K, V, K, R> stateful(
      String name, Serde<K> keys, Serde<S> states, Start<K, S, R> start, Step<K, V, S, R> step) {
    StoreBuilder<?> builder =
        Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(name), keys, states).withCachingEnabled();
    return new ProcessorSupplier<>() {
      public Set<StoreBuilder<?>> stores() {
        return Set.of(builder);
      }

      public Processor<K, V, K, R> get() {
        return new Processor<>() {
          private KeyValueStore<K, S> store;
          private ProcessorContext<K, R> context;

          public void init(ProcessorContext<K, R> context) {
            this.context = context;
            store = context.getStateStore(name);
            if (start != null) start.init(store, context);
          }

          public void process(Record<K, V> record) {
            step.process(record, store, context);
          }
        };
      }
    };
  }

  /** Once in each second of stream time, forwards and removes the store's entries that are due. */
  private static <S> Start<Long, S, S> sweeping(BiPredicate<S, Long> due) {
    return (store, context) ->
        context.schedule(
            Duration.ofSeconds(1),
            PunctuationType.STREAM_TIME,
            now -> {
              List<KeyValue<Long, S>> entries = new ArrayList<>();
              try (KeyValueIterator<Long, S> all = store.all()) {
                all.forEachRemaining(entries::add);
              }
              for (KeyValue<Long, S> entry : entries) {
                if (!due.test(entry.value, now)) continue;
                store.delete(entry.key);
                context.forward(new Record<>(entry.key, entry.value, now));
              }
            });
  }

  /**
   * The job must emit every update, and in the DSL a cache would merge updates. Here the cache affects only the
   * changelog.
   */
  static ProcessorSupplier<String, Sensors.Reading, String, Sensors.RunningTotal> runningTotals() {
    return stateful("sums", Serdes.String(), StreamsSerdes.sum(), null, (record, store, context) -> {
      Sensors.Sum sum = store.get(record.key());
      if (sum == null) sum = new Sensors.Sum();
      store.put(record.key(), sum.add(record.value().celsius));
      context.forward(record.withValue(new Sensors.RunningTotal(record.key(), sum.count, sum.sum)));
    });
  }

  /** Joins persons with their auctions. Both arrive as partly filled offers, and an auction's has an empty name. */
  static ProcessorSupplier<Long, Rows.Offer, Long, Rows.Offer> localOffers() {
    return stateful("sellers", Serdes.Long(), StreamsSerdes.seller(), null, (record, store, context) -> {
      StreamsSerdes.Seller seller = store.get(record.key());
      Rows.Offer half = record.value();
      boolean isPerson = !half.name.isEmpty();
      Rows.Offer person = isPerson ? half : seller == null ? null : seller.person();
      List<Long> auctions = seller == null ? new ArrayList<>() : seller.waiting();
      if (!isPerson) auctions.add(half.auction);
      if (person == null) store.put(record.key(), new StreamsSerdes.Seller(null, auctions));
      else for (long id : auctions)
          context.forward(record.withValue(new Rows.Offer(person.name, person.city, person.state, id)));
      if (isPerson) store.put(record.key(), new StreamsSerdes.Seller(person, List.of()));
    });
  }

  /**
   * Finds one task's best result in each window, keyed by the window's start. All results of a closed window arrive in
   * one call, before the next sweep.
   */
  static <V> ProcessorSupplier<Long, V, Long, V> bestOfTask(Supplier<Serde<V>> serde, BinaryOperator<V> better) {
    Start<Long, V, V> sweep = sweeping((best, now) -> true);
    return stateful("best-of-task", Serdes.Long(), serde.get(), sweep, (record, store, context) -> {
      V best = store.get(record.key());
      if (best == null || better.apply(best, record.value()) != best) store.put(record.key(), record.value());
    });
  }

  /**
   * Combines the two tasks' best results. There are no watermarks, so a window is complete once both tasks have sent
   * theirs.
   */
  static <V> ProcessorSupplier<Long, V, Long, V> bestOfBoth(Supplier<Serde<V>> serde, BinaryOperator<V> better) {
    return stateful("best-of-both", Serdes.Long(), serde.get(), null, (record, store, context) -> {
      V other = store.delete(record.key());
      if (other == null) store.put(record.key(), record.value());
      else context.forward(record.withValue(better.apply(other, record.value())));
    });
  }

  /**
   * Sessions, with one store entry for each bidder. The DSL's session store would do a range scan, a removal and a put
   * for each bid.
   */
  static ProcessorSupplier<Long, Boolean, Long, Rows.Session> sessions() {
    BiPredicate<Rows.Session, Long> over = (session, now) -> now - session.last > Rows.SESSION_GAP;
    return stateful("sessions", Serdes.Long(), StreamsSerdes.session(), sweeping(over), (record, store, context) -> {
      long time = record.timestamp();
      Rows.Session session = store.get(record.key());
      boolean ended = session != null && over.test(session, time);
      if (ended) context.forward(record.withValue(session));
      if (session == null || ended) session = new Rows.Session(record.key(), 0, time, time);
      session.count++;
      session.last = time;
      store.put(record.key(), session);
    });
  }

  static ProcessorSupplier<Long, Nexmark.Bid, Long, Rows.LatestBid> latestBids() {
    return stateful("latest", Serdes.Long(), StreamsSerdes.bid(), null, (record, store, context) -> {
      Nexmark.Bid last = store.get(record.key());
      if (last != null && last.dateTime > record.value().dateTime) return;
      store.put(record.key(), record.value());
      context.forward(record.withValue(new Rows.LatestBid(record.value(), last == null ? 0 : last.price)));
    });
  }
}
