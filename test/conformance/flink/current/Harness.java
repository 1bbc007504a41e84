import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.TreeMap;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.common.typeutils.TypeSerializer;
import org.apache.flink.api.common.typeutils.base.ByteSerializer;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.graph.StreamEdge;
import org.apache.flink.streaming.api.graph.StreamGraph;
import org.apache.flink.streaming.api.graph.StreamNode;
import org.apache.flink.streaming.api.operators.StreamOperatorFactory;
import org.apache.flink.streaming.api.operators.TwoInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.tasks.mailbox.Mail;
import org.apache.flink.streaming.runtime.tasks.mailbox.TaskMailbox;
import org.apache.flink.streaming.runtime.watermarkstatus.StatusWatermarkValve;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.streaming.util.AbstractStreamOperatorTestHarness;
import org.apache.flink.streaming.util.KeyedOneInputStreamOperatorTestHarness;
import org.apache.flink.streaming.util.KeyedTwoInputStreamOperatorTestHarness;
import org.apache.flink.streaming.util.OneInputStreamOperatorTestHarness;
import org.apache.flink.streaming.util.TwoInputStreamOperatorTestHarness;

/**
 * Runs a case in Flink's test harness. It wraps each operator that the DataStream API built, and takes each step of the
 * script through the whole graph before the next. Unlike on a cluster, the clock and the order in which two inputs
 * arrive are thus under control.
 */
@SuppressWarnings({"rawtypes", "unchecked"})
final class Harness {
  private final StreamGraph graph;
  /** Sorted by node id, which puts each operator after its inputs. */
  private final Map<Integer, AbstractStreamOperatorTestHarness> operators = new TreeMap<>();
  /** One for each input of an operator, under that input's first edge. */
  private final Map<StreamEdge, StatusWatermarkValve> valves = new HashMap<>();

  private Harness(StreamGraph graph) {
    this.graph = graph;
  }

  static void run(Case next) throws Exception {
    StreamExecutionEnvironment env = Cluster.environment("hashmap");
    next.addTo(env);
    new Harness(env.getStreamGraph()).play(next.script, next.asyncTimeout());
  }

  private void play(List<Step> script, int asyncTimeout) throws Exception {
    StreamNode player = null;
    for (StreamNode node : graph.getStreamNodes()) {
      if (node.getOperatorName().equals(Case.PLAYER)) player = node;
      else if (!node.getInEdges().isEmpty()) operators.put(node.getId(), open(node));
    }
    for (Step step : script) {
      if (step instanceof Step.Emit emit) send(player, emit.record());
      else if (step instanceof Step.Mark mark) send(player, new Watermark(mark.watermark()));
      else setClock(((Step.Clock) step).now());
    }
    // Async calls get the time for their retries and timeouts here, because Flink stops retrying when its input ends.
    for (long now = 1; now <= asyncTimeout; now++) setClock(now);
    send(player, Watermark.MAX_WATERMARK);
    for (AbstractStreamOperatorTestHarness operator : operators.values()) operator.close();
  }

  private static AbstractStreamOperatorTestHarness open(StreamNode node) throws Exception {
    KeySelector[] keys = node.getStatePartitioners();
    // windowAll keys by a byte, and every pipeline that runs here keys by a string.
    TypeInformation keyType = node.getStateKeySerializer() instanceof ByteSerializer ? Types.BYTE : Types.STRING;
    AbstractStreamOperatorTestHarness operator;
    if (node.getTypeSerializersIn().length == 2) {
      TwoInputStreamOperator twoInputs = (TwoInputStreamOperator) node.getOperator();
      operator =
          keys.length == 0
              ? new TwoInputStreamOperatorTestHarness(twoInputs)
              : new KeyedTwoInputStreamOperatorTestHarness(twoInputs, keys[0], keys[1], keyType);
    } else {
      StreamOperatorFactory factory = node.getOperatorFactory();
      operator =
          keys.length == 0
              ? new OneInputStreamOperatorTestHarness(factory, 1, 1, 0)
              : new KeyedOneInputStreamOperatorTestHarness(factory, keys[0], keyType);
    }
    // An async operator copies its records with the serializer of its input.
    operator.getStreamConfig().setupNetworkInputs(node.getTypeSerializersIn());
    operator.getStreamConfig().serializeAllConfigs();
    operator.setup((TypeSerializer) node.getTypeSerializerOut());
    operator.setProcessingTime(0);
    operator.setStateTtlProcessingTime(0);
    operator.open();
    return operator;
  }

  private void setClock(long now) throws Exception {
    for (var entry : operators.entrySet()) {
      entry.getValue().setStateTtlProcessingTime(now);
      entry.getValue().setProcessingTime(now);
      drain(graph.getStreamNode(entry.getKey()));
    }
  }

  private void send(StreamNode from, Object element) throws Exception {
    for (StreamEdge edge : from.getOutEdges()) {
      if (!(element instanceof StreamRecord)) deliverTime(edge, element);
      else if (edge.getOutputTag() == null) deliver(edge, (StreamRecord) element);
    }
  }

  private void deliver(StreamEdge edge, StreamRecord shared) throws Exception {
    // Copy the record, because operators reuse the one that they are given.
    StreamRecord record = shared.copy(shared.getValue());
    inputOf(edge).emitRecord(record);
    drain(graph.getTargetVertex(edge));
  }

  /** The harness has only one channel for each input, so a union's edges go through the valve that a task would use. */
  private void deliverTime(StreamEdge edge, Object element) throws Exception {
    List<StreamEdge> channels =
        graph.getTargetVertex(edge).getInEdges().stream()
            .filter(sibling -> sibling.getTypeNumber() == edge.getTypeNumber())
            .toList();
    StatusWatermarkValve valve =
        valves.computeIfAbsent(channels.get(0), first -> new StatusWatermarkValve(channels.size()));
    if (element instanceof Watermark watermark) valve.inputWatermark(watermark, channels.indexOf(edge), inputOf(edge));
    else valve.inputWatermarkStatus((WatermarkStatus) element, channels.indexOf(edge), inputOf(edge));
    drain(graph.getTargetVertex(edge));
  }

  private OperatorInput inputOf(StreamEdge edge) {
    return new OperatorInput(operators.get(edge.getTargetId()), edge.getTypeNumber());
  }

  /**
   * Passes an operator's output on. Side outputs go first, because a watermark must follow all records of the same
   * call.
   */
  private void drain(StreamNode node) throws Exception {
    AbstractStreamOperatorTestHarness operator = operators.get(node.getId());
    // An async operator handles the outcomes of its calls through the task's mailbox.
    TaskMailbox mailbox = operator.getTaskMailbox();
    for (Optional<Mail> mail; (mail = mailbox.tryTake(TaskMailbox.MIN_PRIORITY)).isPresent(); ) mail.get().run();
    for (StreamEdge edge : node.getOutEdges()) {
      Queue<StreamRecord> side = edge.getOutputTag() == null ? null : operator.getSideOutput(edge.getOutputTag());
      while (side != null && !side.isEmpty()) deliver(edge, side.remove());
    }
    Queue<Object> main = operator.getOutput();
    while (!main.isEmpty()) send(node, main.remove());
  }
}
