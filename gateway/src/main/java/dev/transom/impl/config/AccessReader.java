package dev.transom.impl.config;

import dev.transom.impl.auth.AuthConfig;
import dev.transom.impl.auth.HostOriginValidator;
import dev.transom.impl.auth.JwtIssuer;
import dev.transom.impl.auth.OriginAllowlist;
import dev.transom.impl.auth.Permissions;
import dev.transom.impl.auth.Principal;
import dev.transom.impl.auth.TrustedProxies;
import java.net.InetAddress;
import java.net.URI;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads who may call: {@code tokens}, {@code issuer}, {@code url}, {@code proxies} and {@code
 * auth}.
 */
final class AccessReader {
  private static final Logger LOG = LoggerFactory.getLogger(AccessReader.class);
  private static final int SHORTEST_TOKEN = 16;

  private final ConfigNode gateway;

  AccessReader(ConfigNode gateway) {
    this.gateway = gateway;
  }

  AuthConfig read() {
    String url = gateway.get("url").map(AccessReader::url).orElse(null);
    AuthConfig policy =
        new AuthConfig(
            gateway.get("tokens").map(this::tokens).orElse(Map.of()),
            gateway.get("issuer").map(issuer -> issuer(issuer, url)).orElse(null),
            url,
            new TrustedProxies(
                gateway.elements("proxies").stream().map(AccessReader::network).toList()),
            gateway.get("auth").isPresent());
    if (policy.open() && policy.needsToken()) {
      throw gateway
          .get("auth")
          .orElseThrow()
          .mistake("this contradicts the tokens or the issuer. Remove one or the other.");
    }
    boolean isPublic =
        !policy.proxies().networks().isEmpty()
            || (url != null && !HostOriginValidator.isLoopback(URI.create(url).getHost()));
    if (isPublic && !policy.open() && !policy.needsToken()) {
      throw gateway
          .get("url")
          .or(() -> gateway.get("proxies"))
          .orElseThrow()
          .mistake(
              "anyone who can reach this would have every server. Add \"tokens\" or an \"issuer\","
                  + " or say \"auth\": \"none\".");
    }
    return policy;
  }

  private static String url(ConfigNode setting) {
    try {
      String origin = OriginAllowlist.normalize(setting.text());
      if (origin.matches("https?://[^*]+") && URI.create(origin).getHost() != null) {
        return origin;
      }
    } catch (IllegalArgumentException e) {
      // Said below.
    }
    throw setting.mistake(
        "write the gateway's own URL here, with no path, such as https://mcp.example.com.");
  }

  private static Predicate<InetAddress> network(ConfigNode setting) {
    try {
      return TrustedProxies.network(setting.text());
    } catch (IllegalArgumentException e) {
      throw setting.mistake(String.valueOf(e.getMessage()));
    }
  }

  private Map<String, Principal> tokens(ConfigNode list) {
    if (list.elements().isEmpty()
        && gateway.get("issuer").isEmpty()
        && gateway.get("auth").isEmpty()) {
      // To remove the last token must not let everyone in.
      throw list.mistake(
          "with no token here, nobody would need one. Add one, or remove \"tokens\".");
    }
    Map<String, Principal> tokens = new HashMap<>();
    for (ConfigNode entry : list.elements()) {
      ConfigNode token = entry.required("token");
      String id = ServerConfig.canonicalName(entry.required("name").text());
      if (tokens.put(AuthConfig.digest(token.text()), new Principal(id, rights(entry))) != null) {
        throw token.mistake("another entry has the same token. Give each its own.");
      } else if (token.text().length() < SHORTEST_TOKEN) {
        LOG.warn(
            "The token \"{}\" has fewer than {} characters, and can be guessed. Make one with:"
                + " openssl rand -hex 32",
            id,
            SHORTEST_TOKEN);
      }
    }
    return Map.copyOf(tokens);
  }

  private static JwtIssuer issuer(ConfigNode issuer, @Nullable String gatewayUrl) {
    String audience =
        issuer.get("audience").map(ConfigNode::text).filter(text -> !text.isEmpty()).orElse(null);
    if (audience == null && gatewayUrl == null) {
      throw issuer.mistake(
          "say which tokens are meant for this gateway: set gateway.url, or \"audience\" here.");
    }
    return new JwtIssuer(
        safeUrl(issuer.required("url")),
        issuer.get("jwks").map(AccessReader::safeUrl).orElse(null),
        audience,
        issuer.elements("scopes").stream().map(ConfigNode::text).toList(),
        issuer
            .get("rules")
            .map(rules -> rules.elements().stream().map(AccessReader::rule).toList())
            .orElse(
                List.of(
                    new JwtIssuer.Rule(
                        Map.of(), new Permissions(List.of("*"), List.of(), false)))));
  }

  private static String safeUrl(ConfigNode setting) {
    if (!JwtIssuer.isSafeUrl(setting.text())) {
      throw setting.mistake("write an https URL here. Only a loopback address may have http.");
    }
    return setting.text();
  }

  private static JwtIssuer.Rule rule(ConfigNode rule) {
    Map<String, String> claims = new HashMap<>();
    rule.required("claims").members().forEach((name, value) -> claims.put(name, value.text()));
    return new JwtIssuer.Rule(Map.copyOf(claims), rights(rule));
  }

  private static Permissions rights(ConfigNode entry) {
    return new Permissions(
        entry.get("servers").isPresent() ? names(entry, "servers") : List.of("*"),
        names(entry, "publish"),
        entry.flag("admin", false));
  }

  private static List<String> names(ConfigNode entry, String key) {
    return entry.elements(key).stream()
        .map(ConfigNode::text)
        .map(ServerConfig::canonicalName)
        .toList();
  }
}
