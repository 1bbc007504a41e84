import java.io.Serializable;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** The settings of one case. A missing flag is off. */
final class Params implements Serializable {
  private final Map<?, ?> values;

  Params(Map<?, ?> values) {
    this.values = values;
  }

  boolean has(String name) {
    return values.containsKey(name);
  }

  boolean flag(String name) {
    return Boolean.TRUE.equals(values.get(name));
  }

  String text(String name) {
    return (String) values.get(name);
  }

  int number(String name) {
    return (Integer) values.get(name);
  }

  Duration millis(String name) {
    return Duration.ofMillis(number(name));
  }

  Params part(String name) {
    return new Params((Map<?, ?>) values.get(name));
  }

  int[] numbers(String name) {
    return ((List<?>) values.get(name)).stream().mapToInt(Integer.class::cast).toArray();
  }

  String[] texts(String name) {
    return ((List<?>) values.get(name)).toArray(new String[0]);
  }

  IllegalArgumentException unknown(String name) {
    return new IllegalArgumentException("Unknown " + name + " in " + values);
  }
}
