import com.alibaba.fastjson2.annotation.JSONType;

/** The rows that the Nexmark queries pass on, store and write, with the logic that Flink and Kafka Streams share. */
public final class Rows {
  static final long SESSION_GAP = 10_000;

  @JSONType(orders = {"auction", "bidder", "price", "dateTime", "extra"})
  public static final class ShortBid {
    public long auction;
    public long bidder;
    public long price;
    public long dateTime;
    public String extra;

    public ShortBid() {}

    public ShortBid(long auction, long bidder, long price, long dateTime, String extra) {
      this.auction = auction;
      this.bidder = bidder;
      this.price = price;
      this.dateTime = dateTime;
      this.extra = extra;
    }

    static ShortBid of(Nexmark.Bid bid) {
      return new ShortBid(bid.auction, bid.bidder, bid.price, bid.dateTime, bid.extra);
    }

    static ShortBid inEuros(Nexmark.Bid bid) {
      return new ShortBid(bid.auction, bid.bidder, bid.price * 908 / 1000, bid.dateTime, bid.extra);
    }

    static ShortBid higher(ShortBid a, ShortBid b) {
      return b.price > a.price || (b.price == a.price && b.auction < a.auction) ? b : a;
    }
  }

  @JSONType(orders = {"auction", "price"})
  public static final class Price {
    public long auction;
    public long price;

    public Price() {}

    public Price(long auction, long price) {
      this.auction = auction;
      this.price = price;
    }
  }

  public static final class Seller {
    public long id;
    public String name;
    public String city;
    public String state;

    public Seller() {}

    public Seller(long id, String name, String city, String state) {
      this.id = id;
      this.name = name;
      this.city = city;
      this.state = state;
    }

    static boolean isLocal(Nexmark.Person person) {
      return person != null && (person.state.equals("OR") || person.state.equals("ID") || person.state.equals("CA"));
    }

    static Seller of(Nexmark.Person person) {
      return new Seller(person.id, person.name, person.city, person.state);
    }

    Offer offer(long auction) {
      return new Offer(name, city, state, auction);
    }
  }

  @JSONType(orders = {"name", "city", "state", "auction"})
  public static final class Offer {
    public String name;
    public String city;
    public String state;
    public long auction;

    public Offer() {}

    public Offer(String name, String city, String state, long auction) {
      this.name = name;
      this.city = city;
      this.state = state;
      this.auction = auction;
    }
  }

  @JSONType(orders = {"start", "auction", "count"})
  public static final class Interest {
    public long start;
    public long auction;
    public long count;

    public Interest() {}

    public Interest(long start, long auction, long count) {
      this.start = start;
      this.auction = auction;
      this.count = count;
    }

    static Interest hotter(Interest a, Interest b) {
      return b.count > a.count || (b.count == a.count && b.auction < a.auction) ? b : a;
    }
  }

  public static final class User {
    public long id;
    public String name;
    public boolean sells;

    public User() {}

    public User(long id, String name, boolean sells) {
      this.id = id;
      this.name = name;
      this.sells = sells;
    }

    static User of(Nexmark.Event event) {
      if (event.person != null) return new User(event.person.id, event.person.name, false);
      return new User(event.auction.seller, "", true);
    }

    static User merge(User a, User b) {
      return new User(a.id, a.name.isEmpty() ? b.name : a.name, a.sells || b.sells);
    }

    boolean newAndSelling() {
      return sells && !name.isEmpty();
    }
  }

  @JSONType(orders = {"id", "name", "start"})
  public static final class NewSeller {
    public long id;
    public String name;
    public long start;

    public NewSeller() {}

    public NewSeller(long id, String name, long start) {
      this.id = id;
      this.name = name;
      this.start = start;
    }
  }

  @JSONType(orders = {"bidder", "count", "first", "last"})
  public static final class Session {
    public long bidder;
    public long count;
    public long first;
    public long last;

    public Session() {}

    public Session(long bidder, long count, long first, long last) {
      this.bidder = bidder;
      this.count = count;
      this.first = first;
      this.last = last;
    }
  }

  @JSONType(orders = {"bid", "previousPrice"})
  public static final class LatestBid {
    public Nexmark.Bid bid;
    public long previousPrice;

    public LatestBid() {}

    public LatestBid(Nexmark.Bid bid, long previousPrice) {
      this.bid = bid;
      this.previousPrice = previousPrice;
    }
  }
}
