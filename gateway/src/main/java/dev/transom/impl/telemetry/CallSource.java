package dev.transom.impl.telemetry;

import dev.transom.impl.auth.Caller;
import dev.transom.impl.transport.json.JsonSlice;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Who sent a message, by which way, and for which server.
 *
 * @param server the name that the client gave, or null for the catalog
 * @param selection the only servers that the client wants in its catalog, or none if it wants all
 * @param parleyEnvelope what the client sent, if that was Parley
 * @param inputs what a person typed in the server's setup, which no viewer may read
 * @param storedSecrets gives the stored inputs and the tokens that the client has used so far
 */
public record CallSource(
    Caller caller,
    Route route,
    @Nullable String server,
    Set<String> selection,
    @Nullable JsonSlice parleyEnvelope,
    Map<String, String> inputs,
    Supplier<List<String>> storedSecrets) {
  /** The endpoint that a message came through. */
  public enum Route {
    HTTP,
    BUS,
    /** A client in the program that embeds the gateway. */
    JAVA;

    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** Creates the source of a message that selects no servers. */
  public CallSource(
      Caller caller,
      Route route,
      @Nullable String server,
      @Nullable JsonSlice parleyEnvelope,
      Map<String, String> inputs) {
    this(caller, route, server, Set.of(), parleyEnvelope, inputs, List::of);
  }

  public static CallSource of(Caller caller, Route route, @Nullable String server) {
    return new CallSource(caller, route, server, null, Map.of());
  }

  public CallSource selecting(Set<String> servers) {
    return new CallSource(caller, route, server, servers, parleyEnvelope, inputs, storedSecrets);
  }

  public CallSource masking(Supplier<List<String>> secrets) {
    return new CallSource(caller, route, server, selection, parleyEnvelope, inputs, secrets);
  }

  /** Returns the source of a call that the catalog makes for this caller. */
  public CallSource to(String resolved) {
    return of(caller, route, resolved);
  }
}
