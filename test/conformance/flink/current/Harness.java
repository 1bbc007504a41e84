import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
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
  private final Map<StreamEdge, Long> watermarks = new HashMap<>();

  private Harness(StreamGraph graph) {
    this.graph = graph;
  }

  static void run(Case next) throws Exception {
    StreamExecutionEnvironment env = Cluster.environment("hashmap");
    next.addTo(env);
    new Harness(env.getStreamGraph()).play(next.script);
  }

  private void play(List<Step> script) throws Exception {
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
      if (element instanceof Watermark watermark) deliver(edge, watermark);
      else if (edge.getOutputTag() == null) deliver(edge, (StreamRecord) element);
    }
  }

  private void deliver(StreamEdge edge, StreamRecord shared) throws Exception {
    // Copy the record, because operators reuse the one that they are given.
    StreamRecord record = shared.copy(shared.getValue());
    AbstractStreamOperatorTestHarness operator = operators.get(edge.getTargetId());
    if (operator instanceof OneInputStreamOperatorTestHarness one) one.processElement(record);
    else if (edge.getTypeNumber() == 1) ((TwoInputStreamOperatorTestHarness) operator).processElement1(record);
    else ((TwoInputStreamOperatorTestHarness) operator).processElement2(record);
    drain(graph.getTargetVertex(edge));
  }

  /** The harness has only one channel for each input, so the watermarks of a union's edges are combined here. */
  private void deliver(StreamEdge edge, Watermark watermark) throws Exception {
    long before = inputWatermark(edge);
    watermarks.put(edge, watermark.getTimestamp());
    Watermark combined = new Watermark(inputWatermark(edge));
    if (combined.getTimestamp() <= before) return;
    AbstractStreamOperatorTestHarness operator = operators.get(edge.getTargetId());
    if (operator instanceof OneInputStreamOperatorTestHarness one) one.processWatermark(combined);
    else if (edge.getTypeNumber() == 1) ((TwoInputStreamOperatorTestHarness) operator).processWatermark1(combined);
    else ((TwoInputStreamOperatorTestHarness) operator).processWatermark2(combined);
    drain(graph.getTargetVertex(edge));
  }

  private long inputWatermark(StreamEdge edge) {
    List<Long> marks = new ArrayList<>();
    for (StreamEdge sibling : graph.getTargetVertex(edge).getInEdges()) {
      if (sibling.getTypeNumber() == edge.getTypeNumber()) marks.add(watermarks.getOrDefault(sibling, Long.MIN_VALUE));
    }
    return Collections.min(marks);
  }

  /**
   * Passes an operator's output on. Side outputs go first, because a watermark must follow all records of the same
   * call.
   */
  private void drain(StreamNode node) throws Exception {
    AbstractStreamOperatorTestHarness operator = operators.get(node.getId());
    for (StreamEdge edge : node.getOutEdges()) {
      Queue<StreamRecord> side = edge.getOutputTag() == null ? null : operator.getSideOutput(edge.getOutputTag());
      while (side != null && !side.isEmpty()) deliver(edge, side.remove());
    }
    Queue<Object> main = operator.getOutput();
    while (!main.isEmpty()) send(node, main.remove());
  }
}
