import java.nio.charset.StandardCharsets;
import org.apache.kafka.clients.producer.internals.BuiltInPartitioner;

/** Prints the partition that the Java producer picks for each key on standard input. The argument is the number of partitions. */
public class JavaPartitions {
  public static void main(String[] args) throws Exception {
    for (String key : new String(System.in.readAllBytes(), StandardCharsets.UTF_8).split("\n", -1)) {
      System.out.println(BuiltInPartitioner.partitionForKey(key.getBytes(StandardCharsets.UTF_8), Integer.parseInt(args[0])));
    }
  }
}
