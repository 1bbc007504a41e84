import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.api.common.functions.RichMapFunction;
import org.apache.flink.api.common.state.AggregatingStateDescriptor;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ReducingStateDescriptor;
import org.apache.flink.api.common.state.StateDescriptor;
import org.apache.flink.api.common.state.StateTtlConfig;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.runtime.state.FunctionInitializationContext;
import org.apache.flink.runtime.state.FunctionSnapshotContext;
import org.apache.flink.streaming.api.checkpoint.CheckpointedFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.util.Collector;

/** State of every kind. */
final class States {
  static List<DataStream<?>> keyed(DataStream<Event> in, Params params) {
    return List.of(in.keyBy(Event::key).map(new Access(params)));
  }

  static List<DataStream<?>> operator(DataStream<Event> in, Params params) {
    return List.of(in.flatMap(new Batches(params.number("size"))));
  }

  /**
   * A record's tag selects the operation. Only some records read, because a read can refresh or remove state with a
   * TTL.
   */
  private static final class Access extends RichMapFunction<Event, String> {
    private final Params params;

    Access(Params params) {
      this.params = params;
    }

    @Override
    public String map(Event e) throws Exception {
      Object read =
          switch (params.text("type")) {
            case "value" -> value(e);
            case "list" -> list(e);
            case "map" -> mapOfSlots(e);
            case "reducing" -> reducing(e);
            case "aggregating" -> aggregating(e);
            default -> throw params.unknown("type");
          };
      return Wire.row(e.key(), read);
    }

    private Object value(Event e) throws Exception {
      var state = getRuntimeContext().getState(withTtl(new ValueStateDescriptor<>("state", Types.LONG)));
      if (e.tag() == 0) state.clear();
      else if (e.tag() < 5) state.update(e.id());
      else return state.value();
      return "wrote";
    }

    private Object list(Event e) throws Exception {
      var state = getRuntimeContext().getListState(withTtl(new ListStateDescriptor<>("state", Types.LONG)));
      if (e.tag() == 0) state.clear();
      else if (e.tag() == 1) state.update(List.of(e.id(), e.id()));
      else if (e.tag() == 2) state.addAll(List.of(e.id(), e.id() + 100));
      else if (e.tag() < 6) state.add(e.id());
      else return state.get();
      return "wrote";
    }

    private Object mapOfSlots(Event e) throws Exception {
      var state = getRuntimeContext().getMapState(withTtl(new MapStateDescriptor<>("state", Types.LONG, Types.LONG)));
      long slot = e.id() % 3;
      if (e.tag() == 0) state.clear();
      else if (e.tag() == 1) state.remove(slot);
      else if (e.tag() < 6) state.put(slot, e.id());
      else if (e.tag() == 6) return state.get(slot);
      else if (e.tag() == 7) return state.contains(slot);
      else return sorted(state.entries());
      return "wrote";
    }

    private Object reducing(Event e) throws Exception {
      var descriptor = new ReducingStateDescriptor<>("state", Event::combine, Event.class);
      var state = getRuntimeContext().getReducingState(withTtl(descriptor));
      if (e.tag() == 0) state.clear();
      else if (e.tag() < 6) state.add(e);
      else return state.get();
      return "wrote";
    }

    private Object aggregating(Event e) throws Exception {
      var descriptor = new AggregatingStateDescriptor<>("state", new WindowFunctions.Mean(), Event.class);
      var state = getRuntimeContext().getAggregatingState(withTtl(descriptor));
      if (e.tag() == 0) state.clear();
      else if (e.tag() < 6) state.add(e);
      else return state.get();
      return "wrote";
    }

    private <D extends StateDescriptor<?, ?>> D withTtl(D descriptor) {
      if (!params.has("ttl")) return descriptor;
      StateTtlConfig.Builder ttl = StateTtlConfig.newBuilder(params.millis("ttl"));
      if (params.flag("refreshOnRead")) ttl.updateTtlOnReadAndWrite();
      descriptor.enableTimeToLive(ttl.build());
      return descriptor;
    }
  }

  /** A map's entries as pairs in the order of their keys, since map state has no order of its own. */
  static <K, V> List<List<?>> sorted(Iterable<Map.Entry<K, V>> entries) {
    Map<K, List<?>> pairs = new TreeMap<>();
    for (Map.Entry<K, V> entry : entries) pairs.put(entry.getKey(), List.of(entry.getKey(), entry.getValue()));
    return new ArrayList<>(pairs.values());
  }

  /** Gathers ids in operator state, and emits them whenever there are enough. */
  private static final class Batches implements FlatMapFunction<Event, String>, CheckpointedFunction {
    private final int size;
    private transient ListState<Long> ids;

    Batches(int size) {
      this.size = size;
    }

    @Override
    public void initializeState(FunctionInitializationContext context) throws Exception {
      ids = context.getOperatorStateStore().getListState(new ListStateDescriptor<>("ids", Types.LONG));
    }

    @Override
    public void snapshotState(FunctionSnapshotContext context) {}

    @Override
    public void flatMap(Event e, Collector<String> out) throws Exception {
      ids.add(e.id());
      List<Long> batch = new ArrayList<>();
      ids.get().forEach(batch::add);
      if (batch.size() < size) return;
      out.collect(Wire.row(batch.toArray()));
      ids.clear();
    }
  }
}
