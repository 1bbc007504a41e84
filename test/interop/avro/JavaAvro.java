import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.LocalTime;
import java.util.HexFormat;
import java.util.List;
import java.util.UUID;
import org.apache.avro.Conversions;
import org.apache.avro.Schema;
import org.apache.avro.data.TimeConversions;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.BinaryEncoder;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.avro.util.RandomData;

/** Java's Avro for java-avro.ts. A line in is a command, a schema and arguments, with tabs between; a line out answers it. */
public class JavaAvro {
  static final GenericData DATA = new GenericData();

  public static void main(String[] arguments) throws IOException {
    List.of(
            new Conversions.DecimalConversion(),
            new Conversions.UUIDConversion(),
            new TimeConversions.DateConversion(),
            new TimeConversions.TimeMillisConversion(),
            new TimeConversions.TimeMicrosConversion(),
            new TimeConversions.TimestampMillisConversion(),
            new TimeConversions.TimestampMicrosConversion(),
            new TimeConversions.TimestampNanosConversion(),
            new TimeConversions.LocalTimestampMillisConversion(),
            new TimeConversions.LocalTimestampMicrosConversion())
        .forEach(DATA::addLogicalTypeConversion);
    var in = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    var out = new PrintStream(System.out, true, StandardCharsets.UTF_8);
    for (String line; (line = in.readLine()) != null; ) {
      try {
        out.println("+" + answer(line.split("\t", -1)));
      } catch (Exception error) {
        out.println("-" + error.toString().replace('\n', ' '));
      }
    }
  }

  static String answer(String[] words) throws IOException {
    Schema schema = new Schema.Parser().parse(words[1]);
    return switch (words[0]) {
      case "print" -> schema.toString();
      case "write" -> write(schema, parse(schema, words[2]), false);
      case "show" -> {
        Object value = read(schema, schema, words[2]);
        yield schema.getLogicalType() == null ? DATA.toString(value) : value.toString();
      }
      case "random" -> {
        Object value = new RandomData(schema, 1, Long.parseLong(words[2])).iterator().next();
        yield write(schema, value, false) + " " + write(schema, value, true);
      }
      case "resolve" -> {
        Schema reader = new Schema.Parser().parse(words[3]);
        yield write(reader, read(schema, reader, words[2]), false);
      }
      default -> throw new IllegalArgumentException(words[0]);
    };
  }

  static Object parse(Schema schema, String text) throws IOException {
    if (schema.getLogicalType() == null) {
      return new GenericDatumReader<>(schema).read(null, DecoderFactory.get().jsonDecoder(schema, text));
    }
    return switch (schema.getLogicalType().getName().split("-")[0]) {
      case "decimal" -> new BigDecimal(text);
      case "uuid" -> UUID.fromString(text);
      case "date" -> LocalDate.parse(text);
      case "time" -> LocalTime.parse(text);
      case "local" -> LocalDateTime.parse(text);
      default -> Instant.parse(text);
    };
  }

  static Object read(Schema writer, Schema reader, String hex) throws IOException {
    BinaryDecoder decoder = DecoderFactory.get().binaryDecoder(HexFormat.of().parseHex(hex), null);
    Object value = new GenericDatumReader<>(writer, reader, DATA).read(null, decoder);
    if (!decoder.isEnd()) throw new IOException("Bytes are left over");
    return value;
  }

  /** In blocks, arrays and maps are cut into pieces that each state their size. */
  static String write(Schema schema, Object value, boolean inBlocks) throws IOException {
    var bytes = new ByteArrayOutputStream();
    EncoderFactory factory = new EncoderFactory().configureBlockSize(64);
    BinaryEncoder encoder = inBlocks ? factory.blockingBinaryEncoder(bytes, null) : factory.binaryEncoder(bytes, null);
    new GenericDatumWriter<>(schema, DATA).write(value, encoder);
    encoder.flush();
    return HexFormat.of().formatHex(bytes.toByteArray());
  }
}
