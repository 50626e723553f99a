package dev.transom.cli;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Test;

class DefaultBrowserTest {
  private static final String LINK = "http://127.0.0.1:7420/sign-in/crm?for=a&origin=b";

  @Test
  void passesTheLinkAsOneArgument() {
    assertThat(DefaultBrowser.command(LINK, "Mac OS X", Map.of())).containsExactly("open", LINK);
    assertThat(DefaultBrowser.command(LINK, "Windows 11", Map.of())).endsWith(LINK);
    assertThat(DefaultBrowser.command(LINK, "Linux", Map.of("DISPLAY", ":0")))
        .containsExactly("xdg-open", LINK);
  }

  @Test
  void opensNothingButAWebPageOnADesktop() {
    assertThat(DefaultBrowser.command(LINK, "Linux", Map.of())).isEmpty();
    assertThat(DefaultBrowser.command("file:///etc/hosts", "Mac OS X", Map.of())).isEmpty();
    assertThat(DefaultBrowser.command("-a Calculator", "Mac OS X", Map.of())).isEmpty();
  }
}
