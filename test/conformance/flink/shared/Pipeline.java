import java.util.List;
import org.apache.flink.streaming.api.datastream.DataStream;

/** Builds what a case tests, and returns the streams to compare. ../../keyshed has the same pipelines for Keyshed. */
interface Pipeline {
  List<DataStream<?>> build(DataStream<Event> in, Params params);
}
