package dev.transom.gateway.web;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.gateway.config.Config;
import dev.transom.gateway.config.ConfigException;
import java.util.Map;
import org.junit.jupiter.api.Test;

class GatewayTest {
  @Test
  void listeningBeyondLoopbackMustBeSpeltOut() {
    // With no Vert.x to listen with, this opens no port even if the check is lost.
    assertThatThrownBy(() -> Gateway.start(null, Config.EMPTY, "0.0.0.0", 0, Map.of()))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("\"auth\": \"none\"");
  }
}
