package dev.transom.gateway.config;

import dev.transom.gateway.access.Guard;
import dev.transom.gateway.access.Issuer;
import dev.transom.gateway.access.Origins;
import dev.transom.gateway.access.Policy;
import dev.transom.gateway.access.Principal;
import dev.transom.gateway.access.Proxies;
import dev.transom.gateway.access.Rights;
import io.netty.handler.ipfilter.IpSubnetFilterRule;
import java.net.URI;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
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
  private static final Pattern NAME =
      Pattern.compile("[\\p{L}\\p{N}][\\p{L}\\p{M}\\p{N} @._-]{0,127}");
  private static final Pattern SCOPE = Pattern.compile("[!#-\\[\\]-~]+");

  private final Setting gateway;
  private final Variables variables;

  AccessReader(Setting gateway, Variables variables) {
    this.gateway = gateway;
    this.variables = variables;
  }

  Policy read() {
    String url = gateway.get("url").map(this::url).orElse(null);
    Policy policy =
        new Policy(
            gateway.get("tokens").map(this::tokens).orElse(Map.of()),
            gateway.get("issuer").map(issuer -> issuer(issuer, url)).orElse(null),
            url,
            new Proxies(list(gateway, "proxies").stream().map(this::network).toList()),
            gateway.get("auth").map(AccessReader::isNone).orElse(false));
    if (policy.open() && policy.needsToken()) {
      throw gateway
          .get("auth")
          .orElseThrow()
          .mistake("this contradicts the tokens or the issuer. Remove one or the other.");
    }
    boolean isPublic =
        !policy.proxies().networks().isEmpty()
            || (url != null && !Guard.isLoopback(URI.create(url).getHost()));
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

  private static boolean isNone(Setting auth) {
    if (!auth.text().equals("none")) {
      throw auth.mistake(
          "the only value is \"none\". To ask for authentication, add \"tokens\" or an"
              + " \"issuer\".");
    }
    return true;
  }

  private String url(Setting setting) {
    try {
      String origin = Origins.normalize(variables.fixed(setting));
      if (origin.matches("https?://[^*]+") && URI.create(origin).getHost() != null) {
        return origin;
      }
    } catch (IllegalArgumentException e) {
      // Said below.
    }
    throw setting.mistake(
        "write the gateway's own URL here, with no path, such as https://mcp.example.com.");
  }

  private IpSubnetFilterRule network(Setting setting) {
    try {
      return Proxies.network(variables.fixed(setting));
    } catch (IllegalArgumentException e) {
      throw setting.mistake(String.valueOf(e.getMessage()));
    }
  }

  private Map<String, Principal> tokens(Setting list) {
    if (list.elements().isEmpty()
        && gateway.get("issuer").isEmpty()
        && gateway.get("auth").isEmpty()) {
      // To remove the last token must not let everyone in.
      throw list.mistake(
          "with no token here, nobody would need one. Add one, or remove \"tokens\".");
    }
    Map<String, Principal> tokens = new HashMap<>();
    for (Setting entry : list.elements()) {
      entry.allowOnly(List.of("name", "token", "servers", "publish", "admin"));
      Setting name = entry.required("name");
      Setting token = entry.required("token");
      String id = ServerConfig.canonicalName(text(name));
      if (!NAME.matcher(id).matches() || id.equals(Principal.LOCAL.id())) {
        throw name.mistake(
            "write a name of letters, digits, spaces and @._- here, other than \"local\".");
      } else if (!text(token).matches("[!-~]{1,4096}")) {
        throw token.mistake(
            "a token is ASCII letters, digits and signs, with no space and no \"Bearer\". Make one"
                + " with: openssl rand -hex 32");
      } else if (tokens.put(Policy.digest(text(token)), new Principal(id, rights(entry))) != null) {
        throw token.mistake("another entry has the same token. Give each its own.");
      } else if (text(token).length() < SHORTEST_TOKEN) {
        LOG.warn(
            "The token \"{}\" has fewer than {} characters, and can be guessed. Make one with:"
                + " openssl rand -hex 32",
            id,
            SHORTEST_TOKEN);
      }
    }
    return Map.copyOf(tokens);
  }

  private Issuer issuer(Setting issuer, @Nullable String gatewayUrl) {
    issuer.allowOnly(List.of("url", "jwks", "audience", "scopes", "rules"));
    String audience =
        issuer.get("audience").map(this::text).filter(text -> !text.isEmpty()).orElse(null);
    if (audience == null && gatewayUrl == null) {
      throw issuer.mistake(
          "say which tokens are meant for this gateway: set gateway.url, or \"audience\" here.");
    }
    return new Issuer(
        safeUrl(issuer.required("url")),
        issuer.get("jwks").map(this::safeUrl).orElse(null),
        audience,
        list(issuer, "scopes").stream().map(this::scope).toList(),
        issuer
            .get("rules")
            .map(rules -> rules.elements().stream().map(this::rule).toList())
            .orElse(
                List.of(new Issuer.Rule(Map.of(), new Rights(List.of("*"), List.of(), false)))));
  }

  private String safeUrl(Setting setting) {
    if (!Issuer.isSafeUrl(text(setting))) {
      throw setting.mistake("write an https URL here. Only a loopback address may have http.");
    }
    return text(setting);
  }

  private String scope(Setting setting) {
    if (!SCOPE.matcher(text(setting)).matches()) {
      throw setting.mistake("write one scope here, in ASCII, with no space or quote.");
    }
    return text(setting);
  }

  private Issuer.Rule rule(Setting rule) {
    rule.allowOnly(List.of("claims", "servers", "publish", "admin"));
    Map<String, String> claims = new HashMap<>();
    Setting wanted = rule.required("claims");
    wanted.refuseNulls();
    wanted.members().forEach((name, value) -> claims.put(name, text(value)));
    return new Issuer.Rule(Map.copyOf(claims), rights(rule));
  }

  private Rights rights(Setting entry) {
    return new Rights(
        entry.get("servers").isPresent() ? names(entry, "servers") : List.of("*"),
        names(entry, "publish"),
        entry.flag("admin"));
  }

  private List<String> names(Setting entry, String key) {
    return list(entry, key).stream().map(this::text).map(ServerConfig::canonicalName).toList();
  }

  private static List<Setting> list(Setting entry, String key) {
    return entry
        .get(key)
        .map(list -> list.isList() ? list.elements() : List.of(list))
        .orElse(List.of());
  }

  /** A value from a file or a shell often brings a line break along. */
  private String text(Setting setting) {
    return variables.fixed(setting).strip();
  }
}
