import java.io.Serializable;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.apache.flink.streaming.api.datastream.AsyncDataStream;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.async.AsyncFunction;
import org.apache.flink.streaming.api.functions.async.AsyncRetryStrategy;
import org.apache.flink.streaming.api.functions.async.ResultFuture;
import org.apache.flink.streaming.util.retryable.AsyncRetryStrategies;
import org.apache.flink.streaming.util.retryable.RetryPredicates;

/**
 * Async calls that go wrong, as ../../cases/async-calls.ts describes. A row is a record's id, its outcome, and the
 * number of calls that were made for it.
 */
final class AsyncFaults implements AsyncFunction<Event, String> {
  /** The harness has one thread, so it would wait for ever if the operator's queue were full. */
  private static final int CAPACITY = 100;

  private final Map<Long, Integer> calls = new HashMap<>();

  static List<DataStream<?>> build(DataStream<Event> in, Params params) {
    int timeout = params.number("timeout");
    var unit = TimeUnit.MILLISECONDS;
    return List.of(
        params.flag("ordered")
            ? AsyncDataStream.orderedWaitWithRetry(in, new AsyncFaults(), timeout, unit, CAPACITY, retry(params))
            : AsyncDataStream.unorderedWaitWithRetry(in, new AsyncFaults(), timeout, unit, CAPACITY, retry(params)));
  }

  @SuppressWarnings("unchecked")
  private static AsyncRetryStrategy<String> retry(Params params) {
    // Flink's maxAttempts does not count the first call.
    int retries = params.number("attempts") - 1;
    if (retries == 0) return AsyncRetryStrategies.NO_RETRY_STRATEGY;
    return new AsyncRetryStrategies.ExponentialBackoffDelayRetryStrategyBuilder<String>(
            retries, params.number("delay"), params.number("maxDelay"), 2)
        .ifException(RetryPredicates.HAS_EXCEPTION_PREDICATE)
        .ifResult(new IsPending())
        .build();
  }

  @Override
  public void asyncInvoke(Event e, ResultFuture<String> result) {
    int call = calls.merge(e.id(), 1, Integer::sum);
    if (call > e.tag()) result.complete(List.of(Wire.row(e.id(), "done", call)));
    else if (e.amount() == 0) result.completeExceptionally(new IllegalStateException("The service is down."));
    else if (e.amount() == 1) result.complete(List.of(Wire.row(e.id(), "pending", call)));
  }

  @Override
  public void timeout(Event e, ResultFuture<String> result) {
    result.complete(List.of(Wire.row(e.id(), "timeout", calls.get(e.id()))));
  }

  private static final class IsPending implements Predicate<Collection<String>>, Serializable {
    @Override
    public boolean test(Collection<String> rows) {
      return rows.stream().anyMatch(row -> row.contains("pending"));
    }
  }
}
