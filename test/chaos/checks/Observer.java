import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Duration;
import java.util.*;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.serialization.StringDeserializer;

/**
 * Reads the committed records of some topics, and answers questions about the cluster. observer.ts is the other end.
 */
public class Observer {
  private static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] args) throws Exception {
    var admin = Admin.create(
        Map.of("bootstrap.servers", args[0], "default.api.timeout.ms", 10_000, "request.timeout.ms", 5000));
    var in = new BufferedReader(new InputStreamReader(System.in));
    for (String line; (line = in.readLine()) != null; ) {
      var words = List.of(line.split(" "));
      try {
        say("answer", switch (words.get(0)) {
          case "follow" -> follow(args[0], words.subList(1, words.size()));
          case "partitions" -> partitions(admin);
          case "transactions" -> transactions(admin);
          case "unfinished" -> unfinished(admin);
          default -> throw new IllegalArgumentException(line);
        });
      } catch (Exception error) {
        say("error", error.toString());
      }
    }
    Runtime.getRuntime().halt(0);
  }

  static void say(String kind, Object content) throws Exception {
    System.out.println(JSON.writeValueAsString(Map.of(kind, content)));
  }

  static boolean follow(String brokers, List<String> topics) {
    var settings = Map.<String, Object>of(
        "bootstrap.servers", brokers,
        "isolation.level", "read_committed",
        "auto.offset.reset", "none",
        "enable.metrics.push", false,
        "fetch.max.wait.ms", 100);
    var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
    var partitions = topics.stream()
        .flatMap(topic -> consumer.partitionsFor(topic).stream())
        .map(one -> new TopicPartition(one.topic(), one.partition()))
        .toList();
    consumer.assign(partitions);
    partitions.forEach(partition -> consumer.seek(partition, 0));
    new Thread(() -> {
      try {
        while (true) {
          var records = new ArrayList<Object>();
          for (var one : consumer.poll(Duration.ofSeconds(1))) records.add(List.of(one.topic(), one.value()));
          if (!records.isEmpty()) say("records", records);
        }
      } catch (Exception error) {
        error.printStackTrace();
        Runtime.getRuntime().halt(1);
      }
    }).start();
    return true;
  }

  static Collection<TopicDescription> topics(Admin admin) throws Exception {
    var names = admin.listTopics(new ListTopicsOptions().listInternal(true)).names().get();
    return admin.describeTopics(names).allTopicNames().get().values();
  }

  static List<Object> partitions(Admin admin) throws Exception {
    var found = new ArrayList<Object>();
    for (var topic : topics(admin)) {
      for (var one : topic.partitions()) {
        int leader = one.leader() == null ? -1 : one.leader().id();
        found.add(Map.of(
            "topic", topic.name(), "partition", one.partition(), "leader", leader, "inSync", one.isr().size()));
      }
    }
    return found;
  }

  /** The open transactions, as their coordinators see them. */
  static List<Object> transactions(Admin admin) throws Exception {
    var ongoing = new ListTransactionsOptions().filterStates(List.of(TransactionState.ONGOING));
    var ids = admin.listTransactions(ongoing).all().get().stream().map(TransactionListing::transactionalId).toList();
    var found = new ArrayList<Object>();
    admin.describeTransactions(ids).all().get().forEach((id, one) -> {
      if (one.state() != TransactionState.ONGOING) return;
      found.add(id + " since " + one.transactionStartTimeMs().orElse(0));
    });
    return found;
  }

  /** The open transactions, as the partitions see them. This also finds one that its coordinator has forgotten. */
  static List<Object> unfinished(Admin admin) throws Exception {
    var partitions = topics(admin).stream()
        .flatMap(topic -> topic.partitions().stream().map(one -> new TopicPartition(topic.name(), one.partition())))
        .toList();
    var found = new ArrayList<Object>();
    admin.describeProducers(partitions).all().get().forEach((partition, state) -> {
      for (var producer : state.activeProducers()) {
        producer.currentTransactionStartOffset().ifPresent(offset -> found.add(partition + " from offset " + offset));
      }
    });
    return found;
  }
}
