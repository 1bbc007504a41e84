import java.util.List;
import org.apache.flink.streaming.api.datastream.DataStream;

/** Builds what a case tests, and gives the streams to compare. Its twin in ../../keyshed does the same in Keyshed. */
interface Pipeline {
  List<DataStream<?>> build(DataStream<Event> in, Params params);
}
