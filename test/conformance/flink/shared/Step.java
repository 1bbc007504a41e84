import java.io.Serializable;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/** One step of a script. */
sealed interface Step extends Serializable {
  record Emit(Event event, Long timestamp) implements Step {
    StreamRecord<Event> record() {
      return timestamp == null ? new StreamRecord<>(event) : new StreamRecord<>(event, timestamp);
    }
  }

  record Mark(long watermark) implements Step {}

  record Clock(long now) implements Step {}

  static Step parse(JsonNode step) {
    if (step.has("watermark")) return new Mark(step.get("watermark").asLong());
    if (step.has("processingTime")) return new Clock(step.get("processingTime").asLong());
    JsonNode value = step.get("value");
    Event event =
        new Event(value.get(0).asText(), value.get(1).asLong(), Wire.number(value.get(2)), value.get(3).asLong());
    return new Emit(event, step.has("timestamp") ? step.get("timestamp").asLong() : null);
  }
}
