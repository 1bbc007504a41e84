import java.io.File;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;

/**
 * Runs the cases in the file named by the first argument, and writes a line for each to the file named by the second.
 */
public final class Main {
  public static void main(String[] args) {
    try {
      run(new File(args[0]), Path.of(args[1]));
      System.exit(0);
    } catch (Throwable failure) {
      Throwable cause = failure;
      while (cause.getCause() != null) cause = cause.getCause();
      failure.printStackTrace();
      System.err.println(cause);
      // Exit explicitly, because Flink's threads would keep the program alive.
      System.exit(1);
    }
  }

  private static void run(File input, Path output) throws Exception {
    ObjectMapper mapper = new ObjectMapper();
    List<Case> all = new ArrayList<>();
    List<Case> forCluster = new ArrayList<>();
    for (JsonNode node : mapper.readTree(input)) {
      List<Step> script = new ArrayList<>();
      for (JsonNode step : node.get("script")) script.add(Step.parse(step));
      Params params = new Params(mapper.convertValue(node.get("params"), Map.class));
      Case next = new Case(Release.pipeline(node.get("pipeline").asText()), params, script);
      all.add(next);
      if (node.get("harness").asBoolean()) Release.runInHarness(next);
      else forCluster.add(next);
    }
    if (!forCluster.isEmpty()) Cluster.run(forCluster);
    Files.write(output, all.stream().map(Case::result).toList());
  }
}
