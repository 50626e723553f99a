package dev.transom.impl.server;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.transom.impl.config.ConfigException;
import dev.transom.impl.config.GatewayConfig;
import java.util.Map;
import org.junit.jupiter.api.Test;

class GatewayTest {
  @Test
  void listeningBeyondLoopbackNeedsAnExplicitAuthSetting() {
    // With no Vert.x to listen with, this opens no port even if the check is lost.
    assertThatThrownBy(() -> Gateway.start(null, GatewayConfig.EMPTY, "0.0.0.0", 0, Map.of()))
        .isInstanceOf(ConfigException.class)
        .hasMessageContaining("\"auth\": \"none\"");
  }
}
