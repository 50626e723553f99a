package dev.transom.impl.credential;

import static org.assertj.core.api.Assertions.assertThat;

import dev.transom.impl.auth.Authentication;
import dev.transom.impl.auth.Caller;
import org.junit.jupiter.api.Test;

class SignInLinksTest {
  private final SignInLinks links = new SignInLinks(() -> "http://127.0.0.1:7420");

  @Test
  void keepsTheNameOfAServerInOneSegment() {
    assertThat(links.link(Caller.LOCAL_USER, "né /?#&"))
        .isEqualTo(
            "http://127.0.0.1:7420/sign-in/n%C3%A9%20%2F%3F%23%26?for=" + SignInLinks.tag("local"));
  }

  @Test
  void namesTheOriginOfAPage() {
    Caller page = new Caller("", "http://localhost:3000", null, Authentication.LOCAL);
    assertThat(links.link(page, "crm")).endsWith("&origin=http%3A%2F%2Flocalhost%3A3000");
  }

  @Test
  void givesEachPrincipalATagOfItsOwn() {
    assertThat(SignInLinks.tag("sub:a")).matches("[\\w-]{16}").isNotEqualTo(SignInLinks.tag("b"));
  }
}
