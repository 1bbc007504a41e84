import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.StringJoiner;
import org.apache.flink.api.java.tuple.Tuple;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.node.TextNode;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** JSON as wire.ts reads and writes it: a number that JSON lacks is a string that starts with `#`. */
final class Wire {
  /** Pipelines emit each result as a string that holds a JSON array, so that none needs a result type of its own. */
  static String row(Object... fields) {
    return json(Arrays.asList(fields));
  }

  static String record(StreamRecord<?> record) {
    String value = record.getValue() instanceof String row ? row : json(record.getValue());
    return "{\"value\":" + value + (record.hasTimestamp() ? ",\"timestamp\":" + json(record.getTimestamp()) : "") + "}";
  }

  static String watermark(Watermark watermark) {
    return "{\"watermark\":" + json(watermark.getTimestamp()) + "}";
  }

  static double number(JsonNode node) {
    return node.isTextual() ? Double.parseDouble(node.asText().substring(1)) : node.asDouble();
  }

  private static String json(Object value) {
    if (value instanceof String text) return TextNode.valueOf(text).toString();
    if (value instanceof Long time && time == Long.MAX_VALUE) return "\"#Infinity\"";
    if (value instanceof Long time && time == Long.MIN_VALUE) return "\"#-Infinity\"";
    if (value instanceof Double number && !Double.isFinite(number)) return "\"#" + number + "\"";
    if (value instanceof Tuple tuple) {
      List<Object> fields = new ArrayList<>();
      for (int i = 0; i < tuple.getArity(); i++) fields.add(tuple.getField(i));
      return json(fields);
    }
    if (value instanceof Iterable<?> items) {
      StringJoiner array = new StringJoiner(",", "[", "]");
      for (Object item : items) array.add(json(item));
      return array.toString();
    }
    return String.valueOf(value);
  }
}
