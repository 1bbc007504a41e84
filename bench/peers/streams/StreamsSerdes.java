import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.BinaryEncoder;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;

/** Compact serdes for state and repartition topics: fields in Avro's binary encoding, with no names or schema ids. */
final class StreamsSerdes {
  static <T> Serde<T> of(Codec<T> codec) {
    return Serdes.serdeFrom(
        (topic, value) -> value == null ? null : codec.encode(value),
        (topic, bytes) -> bytes == null ? null : codec.decode(bytes));
  }

  static <T> Serde<T> binary(Codec.Avro.Write<T> write, Codec.Avro.Read<T> read) {
    return of(new Codec.Avro<>(write, read));
  }

  /** A key serde that writes null, for an output topic with no keys. */
  static <T> Serde<T> dropped() {
    return Serdes.serdeFrom((topic, value) -> null, (topic, bytes) -> null);
  }

  static Serde<Sensors.Sum> sum() {
    return binary(
        (sum, out) -> {
          out.writeLong(sum.count);
          out.writeDouble(sum.sum);
        },
        in -> new Sensors.Sum(in.readLong(), in.readDouble()));
  }

  static Serde<Nexmark.Bid> bid() {
    return binary(
        (bid, out) -> {
          out.writeLong(bid.auction);
          out.writeLong(bid.bidder);
          out.writeLong(bid.price);
          out.writeString(bid.channel);
          out.writeString(bid.url);
          out.writeLong(bid.dateTime);
          out.writeString(bid.extra);
        },
        in -> {
          Nexmark.Bid bid = new Nexmark.Bid();
          bid.auction = in.readLong();
          bid.bidder = in.readLong();
          bid.price = in.readLong();
          bid.channel = in.readString();
          bid.url = in.readString();
          bid.dateTime = in.readLong();
          bid.extra = in.readString();
          return bid;
        });
  }

  static Serde<Rows.ShortBid> shortBid() {
    return binary(
        (bid, out) -> {
          out.writeLong(bid.auction);
          out.writeLong(bid.bidder);
          out.writeLong(bid.price);
          out.writeLong(bid.dateTime);
          out.writeString(bid.extra);
        },
        in -> new Rows.ShortBid(in.readLong(), in.readLong(), in.readLong(), in.readLong(), in.readString()));
  }

  static Serde<Rows.Offer> offer() {
    return binary(StreamsSerdes::writeOffer, StreamsSerdes::readOffer);
  }

  static Serde<Rows.Interest> interest() {
    return binary(
        (interest, out) -> {
          out.writeLong(interest.start);
          out.writeLong(interest.auction);
          out.writeLong(interest.count);
        },
        in -> new Rows.Interest(in.readLong(), in.readLong(), in.readLong()));
  }

  static Serde<Rows.User> user() {
    return binary(
        (user, out) -> {
          out.writeLong(user.id);
          out.writeString(user.name);
          out.writeBoolean(user.sells);
        },
        in -> new Rows.User(in.readLong(), in.readString(), in.readBoolean()));
  }

  static Serde<Rows.Session> session() {
    return binary(
        (session, out) -> {
          out.writeLong(session.bidder);
          out.writeLong(session.count);
          out.writeLong(session.first);
          out.writeLong(session.last);
        },
        in -> new Rows.Session(in.readLong(), in.readLong(), in.readLong(), in.readLong()));
  }

  /** Query 3's state for one seller: the person, or the auctions that wait for the person to arrive. */
  record Seller(Rows.Offer person, List<Long> waiting) {}

  static Serde<Seller> seller() {
    return binary(
        (seller, out) -> {
          out.writeBoolean(seller.person != null);
          if (seller.person != null) writeOffer(seller.person, out);
          for (long auction : seller.waiting) out.writeLong(auction);
        },
        in -> {
          Seller seller = new Seller(in.readBoolean() ? readOffer(in) : null, new ArrayList<>());
          while (!in.isEnd()) seller.waiting.add(in.readLong());
          return seller;
        });
  }

  private static void writeOffer(Rows.Offer offer, BinaryEncoder out) throws IOException {
    out.writeString(offer.name);
    out.writeString(offer.city);
    out.writeString(offer.state);
    out.writeLong(offer.auction);
  }

  private static Rows.Offer readOffer(BinaryDecoder in) throws IOException {
    return new Rows.Offer(in.readString(), in.readString(), in.readString(), in.readLong());
  }
}
