package dev.transom.impl.approval;

import static java.util.Objects.requireNonNull;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import org.jspecify.annotations.Nullable;

/**
 * A place where a principal can be asked: its console, or a page that it publishes.
 *
 * @param server the name that the page publishes, or null for the console
 * @param origin the page's origin, or null for the console
 */
public record Approver(String principal, @Nullable String server, @Nullable String origin) {
  public static Approver console(String principal) {
    return new Approver(principal, null, null);
  }

  public boolean isConsole() {
    return server == null;
  }

  static Approver read(JsonSlice json) {
    ShallowObject fields = ShallowObject.of(json);
    return new Approver(
        requireNonNull(fields.string("principal")),
        fields.string("server"),
        fields.string("origin"));
  }

  JsonSlice toJson() {
    return JsonSlice.object()
        .put("principal", principal)
        .put("server", server)
        .put("origin", origin)
        .build();
  }
}
