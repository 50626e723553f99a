package com.example.shop;

import dev.transom.Transom;
import io.modelcontextprotocol.server.McpServer;
import io.modelcontextprotocol.spec.McpSchema.CallToolResult;
import io.modelcontextprotocol.spec.McpSchema.Tool;
import java.nio.file.Path;
import java.util.Map;
import org.slf4j.LoggerFactory;
import org.springframework.beans.factory.annotation.Value;
import org.springframework.boot.SpringApplication;
import org.springframework.boot.autoconfigure.SpringBootApplication;
import org.springframework.context.annotation.Bean;

/** Offers a bean's method as a tool, beside the servers of a config file. */
@SpringBootApplication
public class ShopApplication {
  private static final Tool COUNT =
      Tool.builder(
              "count",
              Map.of(
                  "type",
                  "object",
                  "properties",
                  Map.of("item", Map.of("type", "string")),
                  "required",
                  new String[] {"item"}))
          .description("Tells how many of an item are in stock")
          .build();

  public static void main(String[] args) {
    SpringApplication.run(ShopApplication.class, args);
  }

  /** Spring closes the gateway when the application stops. */
  @Bean
  Transom transom(
      Stock stock, @Value("${transom.config}") String config, @Value("${transom.port}") int port) {
    Transom.Builder builder = Transom.builder(Path.of(config)).port(port);
    McpServer.sync(builder.mount("stock"))
        .toolCall(
            COUNT,
            (exchange, call) -> {
              int count = stock.count((String) call.arguments().get("item"));
              return CallToolResult.builder().addTextContent(count + " in stock").build();
            })
        .build();
    Transom transom = builder.start();
    LoggerFactory.getLogger(getClass()).info("Transom is listening on {}", transom.url());
    return transom;
  }
}
