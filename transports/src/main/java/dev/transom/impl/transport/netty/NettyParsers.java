package dev.transom.impl.transport.netty;

import io.netty.handler.codec.DateFormatter;
import io.netty.handler.ipfilter.IpFilterRuleType;
import io.netty.handler.ipfilter.IpSubnetFilterRule;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.Date;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Reads HTTP dates, IP addresses and subnets with Netty, as the JDK has nothing equal. */
public final class NettyParsers {
  private NettyParsers() {}

  /** Parses any of HTTP's three date formats. Returns null for anything else. */
  public static @Nullable Instant httpDate(@Nullable String header) {
    Date date = header == null ? null : DateFormatter.parseHttpDate(header);
    return date == null ? null : date.toInstant();
  }

  /** Parses an IP address, and never asks DNS. Returns null for anything else. */
  public static @Nullable InetAddress ipAddress(String text) {
    return NetUtil.createInetAddressFromIpAddressString(text);
  }

  /** Returns a test for the addresses that begin with the same bits as {@code network}. */
  public static Predicate<InetAddress> subnet(InetAddress network, int prefixLength) {
    IpSubnetFilterRule rule =
        new IpSubnetFilterRule(network, prefixLength, IpFilterRuleType.ACCEPT);
    return address -> rule.matches(new InetSocketAddress(address, 0));
  }
}
