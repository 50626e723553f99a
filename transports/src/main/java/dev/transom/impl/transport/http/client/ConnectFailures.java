package dev.transom.impl.transport.http.client;

import static java.util.Objects.requireNonNullElse;

import dev.transom.impl.transport.log.JvmErrors;
import java.io.IOException;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.security.cert.CertPathBuilderException;
import java.security.cert.CertPathValidatorException;
import java.security.cert.CertificateExpiredException;
import java.security.cert.CertificateNotYetValidException;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import org.jspecify.annotations.Nullable;

/** Restates why no connection was made, so that the failure's own message names the cause. */
final class ConnectFailures {
  private static final int MAX_CAUSES = 16;

  /** A proxy is not set properly, could not be reached, or has not let the request through. */
  static final class ProxyException extends IOException {
    ProxyException(String message) {
      super(message);
    }
  }

  /** Any other failure before a request was written. */
  static final class NotConnectedException extends IOException {
    NotConnectedException(Throwable cause) {
      super(messageOf(cause), cause);
    }
  }

  private ConnectFailures() {}

  static Throwable explain(Throwable cause, ProxySettings.@Nullable Proxy proxy) {
    if (JvmErrors.rootError(cause) != null) {
      return cause;
    } else if (cause instanceof SSLException) {
      return new SSLHandshakeException("the TLS handshake failed: " + tlsFault(cause))
          .initCause(cause);
    } else if (proxy != null) {
      return new ProxyException("the proxy in " + proxy + " failed: " + messageOf(cause));
    }
    return cause instanceof UnknownHostException
            || cause instanceof ConnectException
            || cause instanceof TimeoutException
        ? cause
        : new NotConnectedException(cause);
  }

  private static String tlsFault(Throwable failure) {
    List<Throwable> causes =
        Stream.iterate(failure, Objects::nonNull, Throwable::getCause).limit(MAX_CAUSES).toList();
    Throwable root = causes.get(causes.size() - 1);
    String message = messageOf(root);
    if (root instanceof CertificateExpiredException) {
      return "the certificate has expired (" + message + ").";
    } else if (root instanceof CertificateNotYetValidException) {
      return "the certificate is not valid yet (" + message + ").";
    } else if (root instanceof CertPathBuilderException
        || root instanceof CertPathValidatorException) {
      return "the certificate is not signed by a trusted authority ("
          + message
          + "). For a private one, name its PEM file in SSL_CERT_FILE or NODE_EXTRA_CA_CERTS.";
    } else if (message.startsWith("No name matching") || message.startsWith("No subject alt")) {
      return "the certificate is for another host (" + message + ").";
    } else if (causes.stream().anyMatch(one -> messageOf(one).startsWith("Illegal given domain"))) {
      return "Java accepts no certificate for a host name with a sign such as _.";
    } else if (message.startsWith("not an SSL/TLS record")) {
      // The rest is a dump of what the server has sent.
      return "the server does not speak TLS. Its URL may have to begin with http://.";
    }
    return message;
  }

  private static String messageOf(Throwable cause) {
    return requireNonNullElse(cause.getMessage(), cause.getClass().getSimpleName());
  }
}
