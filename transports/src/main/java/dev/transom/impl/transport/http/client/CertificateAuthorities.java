package dev.transom.impl.transport.http.client;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import io.vertx.core.Vertx;
import io.vertx.core.net.TrustOptions;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Trusts Java's certificate authorities, and those in the PEM files that the environment names.
 * Vert.x asks for them before its first TLS connection, on a worker thread.
 */
final class CertificateAuthorities implements TrustOptions {
  private static final Logger LOG = LoggerFactory.getLogger(CertificateAuthorities.class);
  private static final List<String> VARIABLES = List.of("SSL_CERT_FILE", "NODE_EXTRA_CA_CERTS");

  private final Map<String, String> environment;
  private @Nullable TrustManagerFactory loaded;

  CertificateAuthorities(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public synchronized TrustManagerFactory getTrustManagerFactory(Vertx vertx)
      throws GeneralSecurityException, IOException {
    if (loaded == null) {
      loaded = load();
    }
    return loaded;
  }

  private TrustManagerFactory load() throws GeneralSecurityException, IOException {
    TrustManagerFactory defaults = factoryOf(null);
    Set<Certificate> trusted = new HashSet<>();
    for (String variable : VARIABLES) {
      String file = environment.getOrDefault(variable, "");
      if (!file.isBlank()) {
        trusted.addAll(read(variable, file));
      }
    }
    if (trusted.isEmpty()) {
      return defaults;
    }
    for (TrustManager manager : defaults.getTrustManagers()) {
      if (manager instanceof X509TrustManager x509) {
        trusted.addAll(List.of(x509.getAcceptedIssuers()));
      }
    }
    KeyStore store = KeyStore.getInstance(KeyStore.getDefaultType());
    store.load(null, null);
    for (Certificate certificate : trusted) {
      store.setCertificateEntry("ca-" + store.size(), certificate);
    }
    return factoryOf(store);
  }

  private static TrustManagerFactory factoryOf(@Nullable KeyStore store)
      throws GeneralSecurityException {
    TrustManagerFactory factory =
        TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    factory.init(store);
    return factory;
  }

  /** Reads each certificate by itself, since a bundle may also hold a key, or a broken one. */
  private static Set<Certificate> read(String variable, String file) throws CertificateException {
    String text;
    try {
      text = Files.readString(Path.of(file), ISO_8859_1);
    } catch (IOException | InvalidPathException e) {
      LOG.warn("{} names {}, which cannot be read: {}", variable, file, e.toString());
      return Set.of();
    }
    CertificateFactory parser = CertificateFactory.getInstance("X.509");
    Set<Certificate> found = new HashSet<>();
    Matcher block =
        Pattern.compile("-----BEGIN CERTIFICATE-----[^-]*+-----END CERTIFICATE-----").matcher(text);
    while (block.find()) {
      try {
        byte[] pem = block.group().getBytes(ISO_8859_1);
        found.add(parser.generateCertificate(new ByteArrayInputStream(pem)));
      } catch (CertificateException e) {
        LOG.warn("{} names {}, which has a broken certificate: {}", variable, file, e.getMessage());
      }
    }
    if (found.isEmpty()) {
      LOG.warn("{} names {}, which has no certificate in PEM form.", variable, file);
    }
    return found;
  }

  @Override
  public @Nullable Function<String, TrustManager[]> trustManagerMapper(Vertx vertx) {
    return null;
  }

  /** Returns itself: Vert.x shares connections only among equal options. */
  @Override
  public TrustOptions copy() {
    return this;
  }
}
