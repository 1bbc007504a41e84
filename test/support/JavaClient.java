import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.*;
import org.apache.kafka.common.acl.*;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.resource.*;
import org.apache.kafka.common.serialization.*;

/** Kafka's own client, driven by java-client.ts: one JSON command a line in, one JSON answer a line out. */
public class JavaClient {
  private static final Duration PATIENCE = Duration.ofSeconds(60);

  private final String brokers;
  private final Admin admin;
  private final Map<String, Producer<byte[], byte[]>> producers = new HashMap<>();
  private final Set<String> inTransaction = new HashSet<>();

  JavaClient(String brokers) {
    this.brokers = brokers;
    admin = Admin.create(Map.of("bootstrap.servers", brokers));
  }

  public static void main(String[] args) throws Exception {
    var client = new JavaClient(args[0]);
    var json = new ObjectMapper();
    var in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = in.readLine()) != null; ) {
      var answer = new HashMap<String, Object>();
      try {
        answer.put("result", client.run(json.readTree(line)));
      } catch (Exception error) {
        answer.put("error", error.toString());
      }
      out.println(json.writeValueAsString(answer));
    }
    // The input also ends when the test's process dies, so this program never outlives it.
    Runtime.getRuntime().halt(0);
  }

  Object run(JsonNode command) throws Exception {
    String topic = command.path("topic").asText();
    String producer = command.path("producer").asText();
    switch (command.get("do").asText()) {
      case "read": return read(topic, command.path("from").asLong(-1));
      case "groupOffsets": return groupOffsets(command.get("group").asText());
      case "groups": return groups();
      case "consumerGroups": return consumerGroups();
      case "send": send(producer, command.get("settings"), topic, command.get("records")); break;
      case "commit": inTransaction.remove(producer); producers.get(producer).commitTransaction(); break;
      case "abort": inTransaction.remove(producer); producers.get(producer).abortTransaction(); break;
      case "createTopic": createTopic(topic, command.get("replicas")); break;
      case "addScramUser": addScramUser(command.get("user").asText(), command.get("password").asText()); break;
      case "allow": allow(command.get("user").asText(), command.get("rights")); break;
      case "moveLeader":
        moveLeader(new TopicPartition(topic, command.get("partition").asInt()), ints(command.get("replicas")));
        break;
      default: throw new IllegalArgumentException(command.toString());
    }
    return null;
  }

  List<Object> read(String topic, long from) throws Exception {
    var settings = Map.<String, Object>of(
        "bootstrap.servers", brokers,
        "isolation.level", "read_committed",
        "auto.offset.reset", "none",
        "allow.auto.create.topics", false,
        "enable.metrics.push", false,
        "fetch.max.wait.ms", 5,
        "max.poll.records", 100_000,
        "retry.backoff.ms", 10);
    try (var consumer = new KafkaConsumer<>(settings, new ByteArrayDeserializer(), new ByteArrayDeserializer())) {
      var partitions =
          consumer.partitionsFor(topic).stream().map(p -> new TopicPartition(topic, p.partition())).toList();
      if (partitions.isEmpty()) throw new IllegalArgumentException("There is no topic " + topic);
      consumer.assign(partitions);
      if (from < 0) consumer.seekToBeginning(partitions);
      else partitions.forEach(partition -> consumer.seek(partition, from));
      awaitMarkers();
      var ends = consumer.endOffsets(partitions);

      var found = new ArrayList<Object>();
      long giveUpAt = System.nanoTime() + PATIENCE.toNanos();
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        if (System.nanoTime() > giveUpAt) throw new IllegalStateException("Did not reach " + ends);
        for (var record : consumer.poll(Duration.ofMillis(10))) {
          if (record.offset() >= ends.get(new TopicPartition(topic, record.partition()))) continue;
          var headers = new ArrayList<Object>();
          for (Header header : record.headers()) headers.add(Arrays.asList(header.key(), header.value()));
          found.add(Arrays.asList(
              record.partition(), record.offset(), record.timestamp(), record.key(), record.value(), headers));
        }
      }
      return found;
    }
  }

  /** A commit is acknowledged before its markers are written, and only they make its records visible. */
  void awaitMarkers() throws Exception {
    var ending = endingTransactions();
    while (!ending.isEmpty()) {
      Thread.sleep(2);
      ending.retainAll(endingTransactions());
    }
  }

  Set<String> endingTransactions() throws Exception {
    var states = List.of(TransactionState.PREPARE_COMMIT, TransactionState.PREPARE_ABORT);
    var ids = new HashSet<String>();
    for (var one : admin.listTransactions(new ListTransactionsOptions().filterStates(states)).all().get()) {
      ids.add(one.transactionalId());
    }
    return ids;
  }

  void send(String name, JsonNode overrides, String topic, JsonNode records) throws Exception {
    boolean transactional = overrides.has("transactional.id");
    var producer = producers.get(name);
    if (producer == null) {
      // With a long linger, one call makes as few batches as the batch size allows.
      var settings = new HashMap<String, Object>(Map.of(
          "bootstrap.servers", brokers, "linger.ms", 10_000, "delivery.timeout.ms", 60_000, "retry.backoff.ms", 10));
      overrides.properties().forEach(entry -> settings.put(entry.getKey(), entry.getValue().asText()));
      producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
      if (transactional) producer.initTransactions();
      producers.put(name, producer);
    }
    if (transactional && inTransaction.add(name)) producer.beginTransaction();

    var sent = new ArrayList<Future<RecordMetadata>>();
    for (JsonNode given : records) {
      Long timestamp = given.get(1).isNull() ? null : Long.valueOf(given.get(1).asText());
      var record = new ProducerRecord<>(
          topic, given.get(0).asInt(), timestamp, given.get(2).binaryValue(), given.get(3).binaryValue());
      for (JsonNode header : given.get(4)) record.headers().add(header.get(0).asText(), header.get(1).binaryValue());
      sent.add(producer.send(record));
    }
    producer.flush();
    for (var one : sent) one.get();
  }

  Map<String, Long> groupOffsets(String group) throws Exception {
    var offsets = new HashMap<String, Long>();
    admin.listConsumerGroupOffsets(group).partitionsToOffsetAndMetadata().get()
        .forEach((partition, stored) -> offsets.put(partition.toString(), stored.offset()));
    return offsets;
  }

  Map<String, String> groups() throws Exception {
    var protocols = new HashMap<String, String>();
    for (var group : admin.listGroups().all().get()) protocols.put(group.groupId(), group.protocol());
    return protocols;
  }

  List<String> consumerGroups() throws Exception {
    var groups = admin.listGroups(ListGroupsOptions.forConsumerGroups()).all().get();
    return groups.stream().map(GroupListing::groupId).toList();
  }

  void createTopic(String topic, JsonNode replicas) throws Exception {
    var assignment = new HashMap<Integer, List<Integer>>();
    for (JsonNode own : replicas) assignment.put(assignment.size(), ints(own));
    admin.createTopics(List.of(new NewTopic(topic, assignment))).all().get();
  }

  void addScramUser(String user, String password) throws Exception {
    for (var mechanism : List.of(ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512)) {
      var credential = new UserScramCredentialUpsertion(user, new ScramCredentialInfo(mechanism, 4096), password);
      admin.alterUserScramCredentials(List.of(credential)).all().get();
    }
    // A broker applies changes in their order, so it has the credentials once it has this.
    awaitAcls(List.of(acl(user, "GROUP", "LITERAL", "has-credentials", "DESCRIBE")));
  }

  void allow(String user, JsonNode rights) throws Exception {
    var acls = new ArrayList<AclBinding>();
    for (JsonNode one : rights) {
      acls.add(acl(
          user, one.get("type").asText(), one.get("prefixed").asBoolean() ? "PREFIXED" : "LITERAL",
          one.get("name").asText(), one.get("operation").asText()));
    }
    awaitAcls(acls);
  }

  static AclBinding acl(String user, String type, String pattern, String name, String operation) {
    return new AclBinding(
        new ResourcePattern(ResourceType.fromString(type), name, PatternType.fromString(pattern)),
        new AccessControlEntry("User:" + user, "*", AclOperation.fromString(operation), AclPermissionType.ALLOW));
  }

  void awaitAcls(List<AclBinding> acls) throws Exception {
    admin.createAcls(acls).all().get();
    while (!admin.describeAcls(AclBindingFilter.ANY).values().get().containsAll(acls)) Thread.sleep(10);
  }

  void moveLeader(TopicPartition partition, List<Integer> replicas) throws Exception {
    var reassignment = Optional.of(new NewPartitionReassignment(replicas));
    admin.alterPartitionReassignments(Map.of(partition, reassignment)).all().get();
    long giveUpAt = System.nanoTime() + PATIENCE.toNanos();
    while (leaderOf(partition) != replicas.get(0)) {
      if (System.nanoTime() > giveUpAt) throw new IllegalStateException("The leader of " + partition + " did not move");
      admin.electLeaders(ElectionType.PREFERRED, Set.of(partition)).partitions().get();
      Thread.sleep(10);
    }
  }

  int leaderOf(TopicPartition partition) throws Exception {
    var description = admin.describeTopics(List.of(partition.topic())).allTopicNames().get().get(partition.topic());
    Node leader = description.partitions().get(partition.partition()).leader();
    return leader == null ? -1 : leader.id();
  }

  static List<Integer> ints(JsonNode array) {
    var values = new ArrayList<Integer>();
    array.forEach(value -> values.add(value.asInt()));
    return values;
  }
}
