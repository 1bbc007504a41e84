import com.alibaba.fastjson2.JSON;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Properties;

/** A job as the harness sends it, and the worker's side of the protocol in bench/harness/worker.ts. */
public final class Job {
  /** The parallelism after a shuffle. With a parallelism of 1, a system could leave the shuffle out. */
  static final int RECEIVERS = 2;

  static final int KEY_GROUPS = 128;

  public String job;
  public String name;
  public String brokers;
  public String input;
  public String output;
  public String format;
  public long records;
  public long commitMillis;
  public long caughtUpCommitMillis;

  private static long seen;
  private static long last;
  private static volatile boolean drained;

  interface Engine {
    /** Starts the job. Closing the returned object stops it. */
    AutoCloseable start(Job job) throws Exception;
  }

  static void serve(Engine engine) {
    try {
      BufferedReader commands = new BufferedReader(new InputStreamReader(System.in));
      say("ready");
      for (String line; (line = commands.readLine()) != null; ) {
        Job job = JSON.parseObject(line, Job.class);
        seen = 0;
        last = job.records;
        drained = false;
        AutoCloseable running = engine.start(job);
        if (commands.readLine() == null) break;
        running.close();
        say("stopped");
      }
      Runtime.getRuntime().halt(0);
    } catch (Throwable error) {
      fail(error);
    }
  }

  static void fail(Throwable error) {
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
  }

  /** Counts an input record, and tells the harness about the first and the last. Only one thread calls this. */
  static void count() {
    if (++seen == 1) say("started");
    if (seen != last) return;
    drained = true;
    say("drained");
  }

  static boolean drained() {
    return drained;
  }

  /**
   * Whether to commit more often once the input is read, as Keyshed does. A peer would otherwise lose time waiting for
   * its last commit.
   */
  boolean hurriesAtTheEnd() {
    return caughtUpCommitMillis < commitMillis;
  }

  static Properties consumerSettings() {
    Properties settings = new Properties();
    settings.put("isolation.level", "read_committed");
    settings.put("max.poll.records", "5000");
    settings.put("max.partition.fetch.bytes", String.valueOf(2 << 20));
    // -1 lets the kernel size the socket's buffer, instead of the default of 64 KB.
    settings.put("receive.buffer.bytes", "-1");
    return settings;
  }

  /** A commit flushes the producer, so linger.ms adds nothing to the latency. */
  static Properties producerSettings() {
    Properties settings = new Properties();
    settings.put("compression.type", "none");
    settings.put("batch.size", String.valueOf(256 << 10));
    settings.put("linger.ms", "100");
    settings.put("send.buffer.bytes", "-1");
    settings.put("transaction.timeout.ms", "120000");
    return settings;
  }

  private static void say(String event) {
    System.out.println(event + " " + System.currentTimeMillis());
  }
}
