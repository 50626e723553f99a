package com.example.shop;

import java.util.Map;
import org.springframework.stereotype.Service;

/** An ordinary bean, which knows nothing of MCP. */
@Service
class Stock {
  private final Map<String, Integer> counts = Map.of("apple", 12, "pear", 3);

  int count(String item) {
    return counts.getOrDefault(item, 0);
  }
}
