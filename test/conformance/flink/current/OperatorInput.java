import org.apache.flink.runtime.event.WatermarkEvent;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.io.PushingAsyncDataInput.DataOutput;
import org.apache.flink.streaming.runtime.streamrecord.LatencyMarker;
import org.apache.flink.streaming.runtime.streamrecord.RecordAttributes;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;
import org.apache.flink.streaming.runtime.watermarkstatus.WatermarkStatus;
import org.apache.flink.streaming.util.AbstractStreamOperatorTestHarness;
import org.apache.flink.streaming.util.OneInputStreamOperatorTestHarness;
import org.apache.flink.streaming.util.TwoInputStreamOperatorTestHarness;

/** One input of an operator in the test harness. `number` is 1 or 2 if the operator has two inputs. */
@SuppressWarnings({"rawtypes", "unchecked"})
record OperatorInput(AbstractStreamOperatorTestHarness operator, int number) implements DataOutput<Object> {
  @Override
  public void emitRecord(StreamRecord<Object> record) throws Exception {
    if (operator instanceof OneInputStreamOperatorTestHarness one) one.processElement(record);
    else if (number == 1) twoInputs().processElement1(record);
    else twoInputs().processElement2(record);
  }

  @Override
  public void emitWatermark(Watermark watermark) throws Exception {
    if (operator instanceof OneInputStreamOperatorTestHarness one) one.processWatermark(watermark);
    else if (number == 1) twoInputs().processWatermark1(watermark);
    else twoInputs().processWatermark2(watermark);
  }

  @Override
  public void emitWatermarkStatus(WatermarkStatus status) throws Exception {
    if (operator instanceof OneInputStreamOperatorTestHarness one) one.processWatermarkStatus(status);
    else if (number == 1) twoInputs().processWatermarkStatus1(status);
    else twoInputs().processWatermarkStatus2(status);
  }

  @Override
  public void emitLatencyMarker(LatencyMarker marker) {
    throw new UnsupportedOperationException();
  }

  @Override
  public void emitRecordAttributes(RecordAttributes attributes) {
    throw new UnsupportedOperationException();
  }

  @Override
  public void emitWatermark(WatermarkEvent event) {
    throw new UnsupportedOperationException();
  }

  private TwoInputStreamOperatorTestHarness twoInputs() {
    return (TwoInputStreamOperatorTestHarness) operator;
  }
}
