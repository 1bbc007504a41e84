import com.alibaba.fastjson2.JSONWriter;
import com.alibaba.fastjson2.annotation.JSONField;
import com.alibaba.fastjson2.annotation.JSONType;
import com.alibaba.fastjson2.writer.ObjectWriter;
import java.lang.reflect.Type;

/** The records of the sensor jobs. */
public final class Sensors {
  @JSONType(orders = {"sensor", "time", "celsius", "site", "ok"})
  public static final class Reading {
    public String sensor;
    public long time;
    public double celsius;
    public String site;
    public boolean ok;

    public Reading() {}

    public Reading(String sensor, long time, double celsius, String site, boolean ok) {
      this.sensor = sensor;
      this.time = time;
      this.celsius = celsius;
      this.site = site;
      this.ok = ok;
    }
  }

  public static final class Sum {
    public long count;
    public double sum;

    public Sum() {}

    public Sum(long count, double sum) {
      this.count = count;
      this.sum = sum;
    }

    Sum add(double value) {
      count++;
      sum += value;
      return this;
    }
  }

  @JSONType(orders = {"sensor", "start", "count", "sum"})
  public static final class Total {
    public String sensor;
    public long start;
    public long count;
    @JSONField(serializeUsing = ShortestDouble.class)
    public Double sum;

    public Total() {}

    public Total(String sensor, long start, long count, double sum) {
      this.sensor = sensor;
      this.start = start;
      this.count = count;
      this.sum = sum;
    }
  }

  @JSONType(orders = {"sensor", "count", "sum"})
  public static final class RunningTotal {
    public String sensor;
    public long count;
    @JSONField(serializeUsing = ShortestDouble.class)
    public Double sum;

    public RunningTotal() {}

    public RunningTotal(String sensor, long count, double sum) {
      this.sensor = sensor;
      this.count = count;
      this.sum = sum;
    }
  }

  /** Writes a sum as 12 and not 12.0, as JavaScript does, so that outputs can be compared as bytes. */
  public static final class ShortestDouble implements ObjectWriter<Double> {
    @Override
    public void write(JSONWriter out, Object object, Object name, Type type, long features) {
      double value = (Double) object;
      if (value == (long) value) out.writeInt64((long) value);
      else out.writeDouble(value);
    }
  }
}
