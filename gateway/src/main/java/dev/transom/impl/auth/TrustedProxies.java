package dev.transom.impl.auth;

import dev.transom.impl.transport.netty.NettyParsers;
import java.net.InetAddress;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The reverse proxies whose {@code X-Forwarded-} headers are trusted. */
public record TrustedProxies(List<Predicate<InetAddress>> networks) {
  public static final TrustedProxies NONE = new TrustedProxies(List.of());

  private static final Pattern NETWORK = Pattern.compile("([0-9a-fA-F:.]+)(?:/([0-9]{1,3}))?");
  private static final Pattern WITH_PORT = Pattern.compile("\\[(.*)](?::[0-9]+)?|([0-9.]+):[0-9]+");

  /**
   * Reads an address, or a network such as {@code 10.0.0.0/8}.
   *
   * @throws IllegalArgumentException with a hint, if it is neither
   */
  public static Predicate<InetAddress> parseNetwork(String written) {
    Matcher parts = NETWORK.matcher(written.strip());
    InetAddress address = parts.matches() ? NettyParsers.ipAddress(parts.group(1)) : null;
    if (address != null) {
      int bits = address.getAddress().length * Byte.SIZE;
      int prefix = parts.group(2) == null ? bits : Integer.parseInt(parts.group(2));
      if (prefix <= bits) {
        return NettyParsers.subnet(address, prefix);
      }
    }
    throw new IllegalArgumentException(
        "write an IP address or a network here, such as 127.0.0.1 or 10.0.0.0/8.");
  }

  boolean contains(String address) {
    InetAddress parsed = networks.isEmpty() ? null : NettyParsers.ipAddress(address);
    return parsed != null && networks.stream().anyMatch(network -> network.test(parsed));
  }

  /** Returns the last hop that is not a trusted proxy. The hops before it could be forged. */
  String clientAddress(String peer, List<String> forwardedFor) {
    if (!contains(peer)) {
      return peer;
    }
    String client = peer;
    List<String> hops = List.of(String.join(",", forwardedFor).split(",", -1));
    for (int i = hops.size() - 1; i >= 0 && contains(client); i--) {
      String hop = WITH_PORT.matcher(hops.get(i).strip()).replaceFirst("$1$2");
      InetAddress address = NettyParsers.ipAddress(hop);
      if (address == null) {
        break;
      }
      client = address.getHostAddress();
    }
    return client;
  }
}
