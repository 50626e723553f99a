package dev.transom.impl.oauth;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.netty.NettyParsers;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.function.Predicate;
import java.util.stream.Stream;

/**
 * Tells the addresses that are not on the public internet, by IANA's special-purpose registries.
 */
final class PrivateAddresses {
  private static final Predicate<InetAddress> IPV4 =
      subnets(
          "0.0.0.0/8", // This network
          "10.0.0.0/8",
          "100.64.0.0/10", // Carrier-grade NAT, and some VPNs
          "127.0.0.0/8",
          "169.254.0.0/16", // Link-local
          "172.16.0.0/12",
          "192.0.0.0/24", // Protocol assignments
          "192.168.0.0/16",
          "198.18.0.0/15", // Benchmarking
          "224.0.0.0/3"); // Multicast, reserved and broadcast

  private static final Predicate<InetAddress> NAT64 = subnets("64:ff9b::/96");
  private static final Predicate<InetAddress> SIX_TO_FOUR = subnets("2002::/16");
  private static final Predicate<InetAddress> TEREDO = subnets("2001::/32");
  private static final Predicate<InetAddress> GLOBAL_UNICAST = subnets("2000::/3");

  private PrivateAddresses() {}

  /** An IPv6 address that carries an IPv4 address counts as that one. */
  static boolean contains(InetAddress address) {
    byte[] bytes = address.getAddress();
    if (bytes.length == 4) {
      return IPV4.test(address);
    } else if (NAT64.test(address)) {
      return contains(ipv4(bytes, 12));
    } else if (SIX_TO_FOUR.test(address)) {
      return contains(ipv4(bytes, 2));
    }
    return TEREDO.test(address) || !GLOBAL_UNICAST.test(address);
  }

  private static InetAddress ipv4(byte[] bytes, int from) {
    try {
      return InetAddress.getByAddress(Arrays.copyOfRange(bytes, from, from + 4));
    } catch (UnknownHostException wrongLength) {
      throw new AssertionError(wrongLength);
    }
  }

  private static Predicate<InetAddress> subnets(String... texts) {
    return Stream.of(texts)
        .map(text -> text.split("/", -1))
        .map(
            parts ->
                NettyParsers.subnet(
                    requireNonNull(NettyParsers.ipAddress(parts[0])), Integer.parseInt(parts[1])))
        .reduce(address -> false, Predicate::or);
  }
}
