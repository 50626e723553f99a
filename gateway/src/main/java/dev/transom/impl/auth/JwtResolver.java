package dev.transom.impl.auth;

import dev.transom.impl.transport.rpc.RpcException;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Finds what a verified JWT stands for under any config.
 *
 * @param configuredUrl the {@code gateway.url} under which it was verified
 * @param gatewayUrl the gateway's whole URL under that config, if it knows it
 */
record JwtResolver(Claims claims, @Nullable String configuredUrl, @Nullable String gatewayUrl)
    implements Authentication.PrincipalResolver {
  @Override
  public @Nullable Principal resolve(AuthConfig config) {
    JwtIssuer issuer = config.issuer();
    String url = Objects.equals(config.url(), configuredUrl) ? gatewayUrl : config.url();
    try {
      return issuer == null ? null : issuer.principal(claims, url, null);
    } catch (RpcException refusal) {
      return null;
    }
  }

  @Override
  public @Nullable String scopeFor(AuthConfig config, Predicate<Permissions> enough) {
    JwtIssuer issuer = config.issuer();
    return issuer == null ? null : new ScopeSelector(issuer, claims).select(enough);
  }
}
