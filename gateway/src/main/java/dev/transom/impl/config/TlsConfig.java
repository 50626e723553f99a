package dev.transom.impl.config;

import dev.transom.impl.transport.log.LogText;
import io.vertx.core.Vertx;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.net.PemKeyCertOptions;
import io.vertx.core.net.PemTrustOptions;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.Signature;
import javax.net.ssl.X509KeyManager;

/** The PEM files of the gateway's certificate chain and its private key. */
public record TlsConfig(Path cert, Path key) {

  static TlsConfig read(ConfigNode tls, VariableResolver variables) {
    return new TlsConfig(variables.file(tls.required("cert")), variables.file(tls.required("key")));
  }

  /**
   * Reads the files as they are now, or throws a {@link ConfigException} that names the setting.
   * Blocks.
   */
  public PemKeyCertOptions load(Vertx vertx, String configKey) {
    PemKeyCertOptions pem = new PemKeyCertOptions().addCertValue(read(cert)).addKeyValue(read(key));
    try {
      checkPair((X509KeyManager) pem.getKeyManagerFactory(vertx).getKeyManagers()[0]);
      return pem;
    } catch (Exception e) {
      throw new ConfigException(
          "%s: %s and %s are not a certificate and its unencrypted private key, in PEM: %s"
              .formatted(configKey, cert, key, LogText.sanitize(String.valueOf(e.getMessage()))));
    }
  }

  /** Reads the certificates that must have issued a peer's. Otherwise like {@link #load}. */
  static PemTrustOptions loadTrusted(Vertx vertx, String configKey, Path file) {
    PemTrustOptions pem = new PemTrustOptions().addCertValue(read(file));
    try {
      pem.getTrustManagerFactory(vertx);
      return pem;
    } catch (Exception e) {
      throw new ConfigException("%s: %s has no certificate in PEM.".formatted(configKey, file));
    }
  }

  private static Buffer read(Path file) {
    return Buffer.buffer(TextFile.read(file));
  }

  /** Checks that the key fits the certificate. Another would load, and fail every handshake. */
  private static void checkPair(X509KeyManager keys) throws GeneralSecurityException {
    String rsa = keys.chooseServerAlias("RSA", null, null);
    String alias = rsa != null ? rsa : keys.chooseServerAlias("EC", null, null);
    Signature signature = Signature.getInstance(rsa != null ? "SHA256withRSA" : "SHA256withECDSA");
    signature.initSign(keys.getPrivateKey(alias));
    byte[] signed = signature.sign();
    signature.initVerify(keys.getCertificateChain(alias)[0].getPublicKey());
    if (!signature.verify(signed)) {
      throw new GeneralSecurityException("the key belongs to another certificate.");
    }
  }
}
