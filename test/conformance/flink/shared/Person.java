import org.apache.flink.api.java.tuple.Tuple2;

/** An event as a nested record. The fields are out of alphabetical order on purpose: a wildcard sorts them. */
public class Person {
  public static class Address {
    public String zip;
    public long floor;
  }

  public String name;
  public Address address;
  public Tuple2<Long, Double> score;

  static Person of(Event event) {
    Person person = new Person();
    person.name = event.key();
    person.address = new Address();
    person.address.zip = event.key() + event.tag() % 2;
    person.address.floor = event.tag();
    person.score = Tuple2.of(event.id(), event.amount());
    return person;
  }

  String row() {
    return Wire.row(name, address.zip, address.floor, score.f0, score.f1);
  }
}
