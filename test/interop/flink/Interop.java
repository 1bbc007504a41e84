import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.serialization.SimpleStringSchema;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.enumerator.initializer.OffsetsInitializer;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.DataStreamUtils;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.connectors.kafka.partitioner.FlinkFixedPartitioner;

/** Stock Flink on both sides of a keyed topic, driven by run.ts. Arguments: brokers, the jobs' file, the outcome's file. */
public class Interop {
  private static final ObjectMapper JSON = new ObjectMapper();
  private static final Map<String, Queue<int[]>> COUNTS = new ConcurrentHashMap<>();

  public static void main(String[] args) throws Exception {
    var settings = new Configuration();
    for (String host : List.of("rest.bind-address", "rest.address", "jobmanager.bind-host", "taskmanager.bind-host")) {
      settings.setString(host, "127.0.0.1");
    }
    settings.setString("rest.bind-port", "0");
    var failures = new ArrayList<String>();
    var setup = new MiniClusterConfiguration.Builder().setConfiguration(settings).setCommonBindAddress("127.0.0.1");
    try (var cluster = new MiniCluster(setup.setNumSlotsPerTaskManager(4).build())) {
      cluster.start();
      for (JsonNode job : JSON.readTree(new File(args[1]))) failures.add(run(cluster, args[0], job));
    }
    JSON.writeValue(new File(args[2]), Map.of("counts", COUNTS, "failures", failures));
    System.exit(0);
  }

  private static String run(MiniCluster cluster, String brokers, JsonNode pipelines) {
    var env = new StreamExecutionEnvironment();
    for (JsonNode pipeline : pipelines) {
      if (pipeline.has("records")) write(env, brokers, pipeline);
      else count(env, brokers, pipeline);
    }
    try {
      cluster.executeJobBlocking(env.getStreamGraph().getJobGraph());
      return null;
    } catch (Exception error) {
      Throwable cause = error;
      while (cause.getCause() != null) cause = cause.getCause();
      return cause.toString();
    }
  }

  private static void write(StreamExecutionEnvironment env, String brokers, JsonNode pipeline) {
    var records = new ArrayList<String>();
    pipeline.get("records").forEach(record -> records.add(record.asText()));
    KafkaSink<String> sink = KafkaSink.<String>builder()
        .setBootstrapServers(brokers)
        .setDeliveryGuarantee(DeliveryGuarantee.AT_LEAST_ONCE)
        .setRecordSerializer(KafkaRecordSerializationSchema.<String>builder()
            .setTopic(pipeline.get("topic").asText())
            .setValueSerializationSchema(new SimpleStringSchema())
            .setPartitioner(new FlinkFixedPartitioner<String>())
            .build())
        .build();
    var key = new Key(pipeline.get("keyType").asText());
    env.fromData(records).setParallelism(1)
        .keyBy(key, key.type())
        .sinkTo(sink)
        .setParallelism(pipeline.get("parallelism").asInt())
        .setMaxParallelism(pipeline.get("maxParallelism").asInt());
  }

  private static void count(StreamExecutionEnvironment env, String brokers, JsonNode pipeline) {
    String topic = pipeline.get("topic").asText();
    int parallelism = pipeline.get("parallelism").asInt();
    int maxParallelism = pipeline.get("maxParallelism").asInt();
    KafkaSource<String> source = KafkaSource.<String>builder()
        .setBootstrapServers(brokers)
        .setTopics(topic)
        .setProperty("isolation.level", "read_committed")
        .setBounded(OffsetsInitializer.latest())
        .setValueOnlyDeserializer(new SimpleStringSchema())
        .build();
    DataStream<String> records = env.fromSource(source, WatermarkStrategy.noWatermarks(), topic)
        .setParallelism(parallelism)
        .setMaxParallelism(maxParallelism);
    var key = new Key(pipeline.get("keyType").asText());
    DataStreamUtils.reinterpretAsKeyedStream(records, key, key.type())
        .map(new Count(topic))
        .setParallelism(parallelism)
        .setMaxParallelism(maxParallelism)
        .sinkTo(new DiscardingSink<>())
        .setParallelism(parallelism);
  }

  private record Key(String name) implements KeySelector<String, Object> {
    @Override
    public Object getKey(String record) throws Exception {
      JsonNode key = JSON.readTree(record).get("key");
      switch (name) {
        case "STRING": return key.textValue();
        case "INT": return key.intValue();
        case "LONG": return key.longValue();
        default: return Tuple3.of(key.get(0).textValue(), key.get(1).intValue(), key.get(2).longValue());
      }
    }

    @SuppressWarnings("unchecked")
    TypeInformation<Object> type() {
      Map<String, TypeInformation<?>> types = Map.of("STRING", Types.STRING, "INT", Types.INT, "LONG", Types.LONG);
      return (TypeInformation<Object>) types.getOrDefault(name, Types.TUPLE(Types.STRING, Types.INT, Types.LONG));
    }
  }

  private static class Count extends RichMapFunction<String, String> {
    private final String topic;
    private transient ValueState<Integer> seen;

    Count(String topic) {
      this.topic = topic;
    }

    @Override
    public void open(OpenContext context) {
      seen = getRuntimeContext().getState(new ValueStateDescriptor<>("seen", Types.INT));
    }

    @Override
    public String map(String record) throws Exception {
      int count = Objects.requireNonNullElse(seen.value(), 0) + 1;
      seen.update(count);
      int id = JSON.readTree(record).get("id").intValue();
      COUNTS.computeIfAbsent(topic, name -> new ConcurrentLinkedQueue<>()).add(new int[] {id, count});
      return record;
    }
  }
}
