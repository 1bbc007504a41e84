import java.nio.file.Files;
import java.nio.file.Path;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.serialization.*;

/**
 * Kafka's producer with its own partitioner and serializers. Arguments: the brokers, and a file whose lines have topic,
 * serializer, key and value between tabs.
 */
public class DefaultProducer {
  public static void main(String[] args) throws Exception {
    Map<String, Object> settings = Map.of("bootstrap.servers", args[0]);
    var values = new StringSerializer();
    try (var strings = new KafkaProducer<>(settings, new StringSerializer(), values);
        var integers = new KafkaProducer<>(settings, new IntegerSerializer(), values);
        var longs = new KafkaProducer<>(settings, new LongSerializer(), values)) {
      var sent = new ArrayList<Future<RecordMetadata>>();
      for (String line : Files.readAllLines(Path.of(args[1]))) {
        String[] parts = line.split("\t", -1);
        sent.add(switch (parts[1]) {
          case "integer" -> integers.send(new ProducerRecord<>(parts[0], Integer.valueOf(parts[2]), parts[3]));
          case "long" -> longs.send(new ProducerRecord<>(parts[0], Long.valueOf(parts[2]), parts[3]));
          default -> strings.send(new ProducerRecord<>(parts[0], parts[2], parts[3]));
        });
      }
      for (var one : sent) one.get();
    }
  }
}
