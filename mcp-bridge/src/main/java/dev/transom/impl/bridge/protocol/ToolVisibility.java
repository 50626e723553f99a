package dev.transom.impl.bridge.protocol;

import dev.transom.impl.transport.json.JsonSlice;
import dev.transom.impl.transport.json.ShallowObject;
import java.util.List;

/** Reads whom a listed tool is for, from the {@code _meta.ui.visibility} of MCP Apps. */
public final class ToolVisibility {
  private ToolVisibility() {}

  /** A malformed visibility hides nothing from a model. */
  public static boolean isForModels(JsonSlice tool) {
    JsonSlice visibility = ui(tool).get("visibility");
    List<JsonSlice> callers = visibility == null ? null : visibility.elements();
    return callers == null || includes(callers, "model");
  }

  public static boolean isForViews(JsonSlice tool) {
    ShallowObject ui = ui(tool);
    return !ui.has("visibility") || includes(ui.elements("visibility"), "app");
  }

  private static ShallowObject ui(JsonSlice tool) {
    return ShallowObject.of(tool).object("_meta").object("ui");
  }

  private static boolean includes(List<JsonSlice> callers, String caller) {
    return callers.stream().anyMatch(one -> caller.equals(one.string()));
  }
}
