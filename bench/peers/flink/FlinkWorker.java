import java.nio.file.Path;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.apache.flink.api.common.JobID;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.core.execution.CheckpointingMode;
import org.apache.flink.runtime.jobgraph.JobGraph;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.FileUtils;

/** Runs Flink's job manager and one task manager in this process. */
public final class FlinkWorker {
  private static final Path CHECKPOINTS = Path.of(System.getProperty("java.io.tmpdir"), "checkpoints");

  public static void main(String[] args) {
    Job.serve(FlinkWorker::start);
  }

  private static Configuration settings() {
    Configuration settings = new Configuration();
    settings.setString("state.backend.type", "hashmap");
    settings.setString("execution.checkpointing.dir", CHECKPOINTS.toUri().toString());
    settings.setString("pipeline.object-reuse", "true");
    // Fail the job if a type would fall back to Kryo, Flink's slow generic serializer.
    settings.setString("pipeline.generic-types", "false");
    settings.setString("restart-strategy.type", "none");
    settings.setString("taskmanager.memory.network.min", "32m");
    settings.setString("taskmanager.memory.network.max", "32m");
    settings.setString("rest.bind-port", "0");
    for (String host :
        new String[] {"rest.address", "rest.bind-address", "jobmanager.bind-host", "taskmanager.bind-host"})
      settings.setString(host, "127.0.0.1");
    return settings;
  }

  private static AutoCloseable start(Job job) throws Exception {
    StreamExecutionEnvironment env = new StreamExecutionEnvironment(settings());
    env.setParallelism(1).setMaxParallelism(Job.KEY_GROUPS);
    env.enableCheckpointing(job.commitMillis, CheckpointingMode.EXACTLY_ONCE);
    env.getConfig().setAutoWatermarkInterval(job.caughtUpCommitMillis / 2);
    new FlinkJobs(new FlinkTopics(env, job)).build(job);
    JobGraph graph = env.getStreamGraph().getJobGraph();

    MiniCluster cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(settings())
                .setNumSlotsPerTaskManager(Job.RECEIVERS)
                .build());
    cluster.start();
    JobID id = cluster.submitJob(graph).get().getJobID();
    cluster
        .requestJobResult(id)
        .thenAccept(result -> result.getSerializedThrowable().ifPresent(Job::fail));

    ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
    Runnable checkpoint =
        () -> {
          // If a checkpoint is declined because another is under way, the timer's next tick tries again.
          if (Job.drained()) cluster.triggerCheckpoint(id).exceptionally(declined -> null).join();
        };
    if (job.hurriesAtTheEnd())
        timer.scheduleAtFixedRate(checkpoint, 0, job.caughtUpCommitMillis, TimeUnit.MILLISECONDS);
    return () -> {
      timer.shutdownNow();
      cluster.cancelJob(id).get();
      cluster.requestJobResult(id).get();
      cluster.close();
      FileUtils.deleteDirectory(CHECKPOINTS.toFile());
    };
  }
}
