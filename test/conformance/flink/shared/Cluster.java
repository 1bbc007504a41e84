import java.util.List;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Runs cases as real jobs on a cluster inside this JVM. */
final class Cluster {
  /** Many cases run in one job, as unconnected graphs, because starting a job costs more than running a case. */
  private static final int CASES_PER_JOB = 100;

  private static final int SLOTS = 8;

  private static final Map<String, String> SETTINGS =
      Map.of(
          "rest.bind-address", "127.0.0.1",
          "rest.address", "127.0.0.1",
          "rest.bind-port", "0",
          "jobmanager.bind-host", "127.0.0.1",
          "jobmanager.rpc.address", "127.0.0.1",
          "taskmanager.bind-host", "127.0.0.1",
          "taskmanager.host", "127.0.0.1",
          // Every channel takes several buffers, and a job has thousands of channels.
          "taskmanager.memory.segment-size", "4kb",
          "taskmanager.memory.network.min", "128mb",
          "taskmanager.memory.network.max", "128mb");

  static void run(List<Case> cases) throws Exception {
    MiniClusterConfiguration configuration =
        new MiniClusterConfiguration.Builder()
            .setConfiguration(Configuration.fromMap(SETTINGS))
            .setCommonBindAddress("127.0.0.1")
            .setNumSlotsPerTaskManager(SLOTS)
            .build();
    try (MiniCluster cluster = new MiniCluster(configuration)) {
      cluster.start();
      runJobs(cluster, cases.stream().filter(next -> !next.needsRocksDb()).toList(), "hashmap");
      runJobs(cluster, cases.stream().filter(Case::needsRocksDb).toList(), "rocksdb");
    }
  }

  static StreamExecutionEnvironment environment(String stateBackend) {
    Configuration settings = Configuration.fromMap(Map.of("state.backend.type", stateBackend));
    return new StreamExecutionEnvironment(settings).setParallelism(1);
  }

  private static void runJobs(MiniCluster cluster, List<Case> cases, String stateBackend) throws Exception {
    for (int from = 0; from < cases.size(); from += CASES_PER_JOB) {
      StreamExecutionEnvironment env = environment(stateBackend);
      for (Case next : cases.subList(from, Math.min(cases.size(), from + CASES_PER_JOB))) next.addTo(env);
      cluster.executeJobBlocking(env.getStreamGraph().getJobGraph());
    }
  }
}
