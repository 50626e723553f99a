package dev.transom.impl.telemetry;

import dev.transom.impl.config.ServerConfig;
import dev.transom.impl.transport.log.SecretRedactor;
import dev.transom.impl.upstream.ServerAuthorizer;
import dev.transom.impl.upstream.ServerRegistry;
import java.util.stream.Stream;

/** Finds what masks the secrets of the config in a call's answer. */
public record Redactors(ServerRegistry servers, ServerAuthorizer authorizer) {
  /** Returns the redactor of a call's server. For the catalog, that may be any of the caller's. */
  public SecretRedactor of(CallSummary call) {
    Stream<ServerConfig> answering =
        call.server() == null
            ? authorizer.permitted(call.caller()).stream()
            : Stream.ofNullable(servers.find(call.server(), call.caller().principal()));
    return answering
        .map(servers::redactor)
        .reduce(SecretRedactor::plus)
        .orElse(SecretRedactor.NONE);
  }
}
