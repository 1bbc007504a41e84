import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichFlatMapFunction;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.java.tuple.Tuple2;
import org.apache.flink.streaming.api.functions.co.RichCoFlatMapFunction;
import org.apache.flink.streaming.api.functions.windowing.WindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The functions of FlinkJobs that cannot be lambdas. */
final class FlinkFunctions {
  static final class Summing implements AggregateFunction<Sensors.Reading, Sensors.Sum, Sensors.Sum> {
    public Sensors.Sum createAccumulator() {
      return new Sensors.Sum();
    }

    public Sensors.Sum add(Sensors.Reading reading, Sensors.Sum sum) {
      return sum.add(reading.celsius);
    }

    public Sensors.Sum merge(Sensors.Sum a, Sensors.Sum b) {
      return new Sensors.Sum(a.count + b.count, a.sum + b.sum);
    }

    public Sensors.Sum getResult(Sensors.Sum sum) {
      return sum;
    }
  }

  static final class Counting implements AggregateFunction<Long, Long, Long> {
    public Long createAccumulator() {
      return 0L;
    }

    public Long add(Long value, Long count) {
      return count + 1;
    }

    public Long merge(Long a, Long b) {
      return a + b;
    }

    public Long getResult(Long count) {
      return count;
    }
  }

  static final class ToTotal implements WindowFunction<Sensors.Sum, Sensors.Total, String, TimeWindow> {
    public void apply(String sensor, TimeWindow window, Iterable<Sensors.Sum> sums, Collector<Sensors.Total> out) {
      for (Sensors.Sum sum : sums) out.collect(new Sensors.Total(sensor, window.getStart(), sum.count, sum.sum));
    }
  }

  static final class ToInterest implements WindowFunction<Long, Rows.Interest, Long, TimeWindow> {
    public void apply(Long auction, TimeWindow window, Iterable<Long> counts, Collector<Rows.Interest> out) {
      for (long count : counts) out.collect(new Rows.Interest(window.getStart(), auction, count));
    }
  }

  static final class ToNewSeller implements WindowFunction<Rows.User, Rows.NewSeller, Long, TimeWindow> {
    public void apply(Long id, TimeWindow window, Iterable<Rows.User> users, Collector<Rows.NewSeller> out) {
      for (Rows.User user : users)
        if (user.newAndSelling()) out.collect(new Rows.NewSeller(id, user.name, window.getStart()));
    }
  }

  static final class ToSession implements WindowFunction<Long, Rows.Session, Long, TimeWindow> {
    public void apply(Long bidder, TimeWindow window, Iterable<Long> counts, Collector<Rows.Session> out) {
      for (long count : counts)
        out.collect(new Rows.Session(bidder, count, window.getStart(), window.getEnd() - Rows.SESSION_GAP));
    }
  }

  static final class RunningTotals extends RichMapFunction<Sensors.Reading, Sensors.RunningTotal> {
    private transient ValueState<Sensors.Sum> state;

    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("sum", Sensors.Sum.class));
    }

    public Sensors.RunningTotal map(Sensors.Reading reading) throws Exception {
      Sensors.Sum sum = state.value();
      if (sum == null) sum = new Sensors.Sum();
      state.update(sum.add(reading.celsius));
      return new Sensors.RunningTotal(reading.sensor, sum.count, sum.sum);
    }
  }

  static final class LocalOffers extends RichCoFlatMapFunction<Rows.Seller, Tuple2<Long, Long>, Rows.Offer> {
    private transient ValueState<Rows.Seller> seller;
    private transient ListState<Long> waiting;

    public void open(OpenContext context) {
      seller = getRuntimeContext().getState(new ValueStateDescriptor<>("seller", Rows.Seller.class));
      waiting = getRuntimeContext().getListState(new ListStateDescriptor<>("waiting", Long.class));
    }

    public void flatMap1(Rows.Seller person, Collector<Rows.Offer> out) throws Exception {
      seller.update(person);
      for (long auction : waiting.get()) out.collect(person.offer(auction));
      waiting.clear();
    }

    public void flatMap2(Tuple2<Long, Long> auction, Collector<Rows.Offer> out) throws Exception {
      Rows.Seller person = seller.value();
      if (person != null) out.collect(person.offer(auction.f1));
      else waiting.add(auction.f1);
    }
  }

  static final class LatestBids extends RichFlatMapFunction<Nexmark.Bid, Rows.LatestBid> {
    private transient ValueState<Nexmark.Bid> state;

    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("last", Nexmark.Bid.class));
    }

    public void flatMap(Nexmark.Bid bid, Collector<Rows.LatestBid> out) throws Exception {
      Nexmark.Bid last = state.value();
      if (last != null && last.dateTime > bid.dateTime) return;
      state.update(bid);
      out.collect(new Rows.LatestBid(bid, last == null ? 0 : last.price));
    }
  }
}
