import com.alibaba.fastjson2.JSON;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.Serializable;
import java.io.UncheckedIOException;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.BinaryEncoder;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;

/** Turns records into bytes and back. An instance is for one thread only; Flink gives each subtask its own copy. */
interface Codec<T> extends Serializable {
  byte[] encode(T value);

  T decode(byte[] bytes);

  static Codec<Sensors.Reading> readings(Job job) {
    if (job.format.equals("json")) return new Json<>(Sensors.Reading.class);
    return binaryReadings();
  }

  static Codec<Sensors.Reading> binaryReadings() {
    return new Avro<>(
        (reading, out) -> {
          out.writeString(reading.sensor);
          out.writeLong(reading.time);
          out.writeDouble(reading.celsius);
          out.writeString(reading.site);
          out.writeBoolean(reading.ok);
        },
        in -> new Sensors.Reading(in.readString(), in.readLong(), in.readDouble(), in.readString(), in.readBoolean()));
  }

  static Codec<Sensors.Total> totals(Job job) {
    if (job.format.equals("json")) return new Json<>(Sensors.Total.class);
    return new Avro<>(
        (total, out) -> {
          out.writeString(total.sensor);
          out.writeLong(total.start);
          out.writeLong(total.count);
          out.writeDouble(total.sum);
        },
        in -> new Sensors.Total(in.readString(), in.readLong(), in.readLong(), in.readDouble()));
  }

  /** JSON through fastjson2, which generates a reader and a writer for each class. */
  record Json<T>(Class<T> type) implements Codec<T> {
    @Override
    public byte[] encode(T value) {
      return JSON.toJSONBytes(value);
    }

    @Override
    public T decode(byte[] bytes) {
      return JSON.parseObject(bytes, type);
    }
  }

  /** Avro's binary encoding, written field by field. For speed it walks no schema, and reuses its buffers. */
  final class Avro<T> implements Codec<T> {
    interface Write<T> extends Serializable {
      void write(T value, BinaryEncoder out) throws IOException;
    }

    interface Read<T> extends Serializable {
      T read(BinaryDecoder in) throws IOException;
    }

    private final Write<T> write;
    private final Read<T> read;
    private transient ByteArrayOutputStream buffer;
    private transient BinaryEncoder encoder;
    private transient BinaryDecoder decoder;

    Avro(Write<T> write, Read<T> read) {
      this.write = write;
      this.read = read;
    }

    @Override
    public byte[] encode(T value) {
      if (encoder == null) encoder = EncoderFactory.get().binaryEncoder(buffer = new ByteArrayOutputStream(), null);
      buffer.reset();
      try {
        write.write(value, encoder);
        encoder.flush();
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
      return buffer.toByteArray();
    }

    @Override
    public T decode(byte[] bytes) {
      try {
        return read.read(decoder = DecoderFactory.get().binaryDecoder(bytes, decoder));
      } catch (IOException error) {
        throw new UncheckedIOException(error);
      }
    }
  }
}
