import com.alibaba.fastjson2.annotation.JSONType;

/** The events of Nexmark. */
public final class Nexmark {
  public static final class Event {
    public Person person;
    public Auction auction;
    public Bid bid;
  }

  public static final class Person {
    public long id;
    public String name;
    public String email;
    public String creditCard;
    public String city;
    public String state;
    public long dateTime;
    public String extra;
  }

  public static final class Auction {
    public long id;
    public String itemName;
    public String description;
    public long initialBid;
    public long reserve;
    public long dateTime;
    public long expires;
    public long seller;
    public long category;
    public String extra;
  }

  @JSONType(orders = {"auction", "bidder", "price", "channel", "url", "dateTime", "extra"})
  public static final class Bid {
    public long auction;
    public long bidder;
    public long price;
    public String channel;
    public String url;
    public long dateTime;
    public String extra;
  }
}
