package dev.transom.impl.transport.netty;

import io.netty.handler.codec.DateFormatter;
import io.netty.handler.codec.http.cookie.ClientCookieDecoder;
import io.netty.handler.codec.http.cookie.Cookie;
import io.netty.handler.ipfilter.IpFilterRuleType;
import io.netty.handler.ipfilter.IpSubnetFilterRule;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.time.Instant;
import java.util.Date;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Reads HTTP dates, cookies, IP addresses and subnets with Netty, as the JDK has nothing equal. */
public final class NettyParsers {
  private static final long MAX_COOKIE_SECONDS = Duration.ofDays(400).toSeconds();

  /** A {@code Set-Cookie} header. The value keeps its quotes. */
  public record SetCookie(String name, String value, @Nullable String path, Instant expires) {}

  private NettyParsers() {}

  /** Parses any of HTTP's three date formats. Returns null for anything else. */
  public static @Nullable Instant httpDate(@Nullable String header) {
    Date date = header == null ? null : DateFormatter.parseHttpDate(header);
    return date == null ? null : date.toInstant();
  }

  /** Parses a {@code Set-Cookie} header. Returns null if it has no cookie. */
  public static @Nullable SetCookie setCookie(String header) {
    Cookie cookie;
    try {
      cookie = ClientCookieDecoder.LAX.decode(header);
    } catch (IllegalArgumentException blankName) {
      return null;
    }
    if (cookie == null) {
      return null;
    }
    long seconds =
        cookie.maxAge() == Cookie.UNDEFINED_MAX_AGE
            ? MAX_COOKIE_SECONDS
            : Math.max(0, Math.min(cookie.maxAge(), MAX_COOKIE_SECONDS));
    String value = cookie.wrap() ? '"' + cookie.value() + '"' : cookie.value();
    return new SetCookie(cookie.name(), value, cookie.path(), Instant.now().plusSeconds(seconds));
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
