package dev.transom.bench;

import io.gatling.app.Gatling;
import java.time.Duration;
import java.time.Instant;
import java.util.prefs.Preferences;

/** Runs Gatling, without letting it look for a newer version of itself. */
public final class Main {
  private Main() {}

  public static void main(String[] arguments) {
    // The look-up has no switch, but is skipped until some time after one that failed.
    Preferences lookUp = Preferences.userRoot().node("/io/gatling/latestVersion");
    lookUp.putBoolean("lastCheckSuccess", false);
    lookUp.putLong("lastCheckTimestamp", Instant.now().plus(Duration.ofDays(1)).toEpochMilli());
    Gatling.main(arguments);
  }
}
