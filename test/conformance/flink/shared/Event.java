import org.apache.flink.api.java.tuple.Tuple4;

/**
 * The record type of every script. `id` is the record's index in the script. Each pipeline uses `tag` in its own way.
 */
public class Event extends Tuple4<String, Long, Double, Long> {
  public Event() {}

  Event(String key, long id, double amount, long tag) {
    super(key, id, amount, tag);
  }

  String key() {
    return f0;
  }

  long id() {
    return f1;
  }

  double amount() {
    return f2;
  }

  long tag() {
    return f3;
  }

  /** Flink's sum copies a tuple with this method, and the inherited one would make a plain Tuple4. */
  @Override
  public Event copy() {
    return new Event(f0, f1, f2, f3);
  }

  /** A reduce function whose result depends on the order of its arguments, so that a wrong order is noticed. */
  static Event combine(Event a, Event b) {
    return new Event(a.key(), (a.id() * 31 + b.id()) % 10_007, a.amount() + b.amount(), b.tag());
  }
}
