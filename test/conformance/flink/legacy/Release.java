import java.util.List;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.IterativeStream;

/** The pipelines that need Flink 1.20, because Flink 2 has dropped their methods. */
final class Release {
  /** A Flink loop ends when it has had no record for this long, so the time must exceed any pause of the machine. */
  private static final long LOOP_PATIENCE_MILLIS = 10_000;

  static Pipeline pipeline(String name) {
    return switch (name) {
      case "keyByPositions" -> (in, params) -> List.of(Subtasks.ofKeys(in.keyBy(params.numbers("fields")), params));
      case "keyByTupleFields" -> (in, params) -> List.of(Subtasks.ofKeys(in.keyBy(params.texts("fields")), params));
      case "keyByPaths" ->
          (in, params) -> List.of(Subtasks.ofKeys(in.map(Person::of).keyBy(params.texts("fields")), params));
      case "partitionByField" -> Release::partitionByField;
      case "iterate" -> Release::iterate;
      default -> throw new IllegalArgumentException("Unknown pipeline " + name);
    };
  }

  static void runInHarness(Case unused) {
    throw new UnsupportedOperationException("Only cases for the current release run in the test harness.");
  }

  private static List<DataStream<?>> partitionByField(DataStream<Event> in, Params params) {
    DataStream<Event> dealt = in.partitionCustom((Long tag, int subtasks) -> (int) (tag % subtasks), 3);
    return List.of(Subtasks.ofEvents(dealt, params.number("parallelism")));
  }

  /** Each round subtracts `stride` from a record's tag. The record leaves the loop once its tag is 0 or less. */
  private static List<DataStream<?>> iterate(DataStream<Event> in, Params params) {
    int stride = params.number("stride");
    IterativeStream<Event> loop = in.iterate(LOOP_PATIENCE_MILLIS);
    DataStream<Event> body = loop.map(e -> new Event(e.key(), e.id(), e.amount() + 1, e.tag() - stride));
    loop.closeWith(body.filter(e -> e.tag() > 0));
    return List.of(body.filter(e -> e.tag() <= 0));
  }
}
