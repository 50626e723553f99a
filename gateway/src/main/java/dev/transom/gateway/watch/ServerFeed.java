package dev.transom.gateway.watch;

import dev.transom.gateway.access.Caller;
import dev.transom.gateway.config.Launch;
import dev.transom.gateway.config.ServerConfig;
import dev.transom.gateway.servers.Services;
import dev.transom.gateway.servers.Status;
import dev.transom.transports.json.JsonText;
import dev.transom.transports.json.ObjectText;
import io.vertx.core.Context;
import java.util.Locale;

/**
 * Sends the whole list of the servers that a viewer may use, whenever it differs from the last. So
 * nothing queues for a slow viewer, and none learns that a server out of its reach has changed.
 */
public final class ServerFeed implements Feed {
  private final Services services;
  private final Outlet outlet;
  private final Beat beat;
  private final Runnable stopWatching;
  private JsonText last = JsonText.NULL;

  public ServerFeed(Context context, Services services, Outlet outlet) {
    this.services = services;
    this.outlet = outlet;
    this.beat = new Beat(context, this::send);
    this.stopWatching = services.servers.watchAll(beat::ask);
    send();
  }

  private void send() {
    Caller viewer = outlet.viewer();
    if (viewer == null || outlet.isFull()) {
      return;
    }
    JsonText now =
        JsonText.object()
            .put(
                "viewer",
                JsonText.object()
                    .put("principal", viewer.principal())
                    .put("admin", viewer.isAdmin())
                    .put("authenticated", services.policy().needsToken())
                    .build())
            .put(
                "servers",
                JsonText.array(
                    services.servers.all(viewer).stream()
                        .map(server -> describe(server, viewer))
                        .toList()))
            .build();
    if (!now.equals(last)) {
      last = now;
      outlet.send(now);
    }
  }

  private JsonText describe(ServerConfig server, Caller viewer) {
    Status status = services.servers.status(server);
    ObjectText entry =
        JsonText.object()
            .put("name", server.name())
            .put("kind", kind(server.launch()))
            .put("state", status.state().name().toLowerCase(Locale.ROOT).replace('_', '-'))
            .put("sessions", status.sessions())
            .put("revision", status.revision());
    if (server.launch() instanceof Launch.Published published) {
      entry.put("origin", published.offer().origin());
    }
    Status.Fault fault = status.fault();
    if (fault != null && viewer.isAdmin()) {
      entry
          .put("cause", fault.fullCause())
          .put("stderr", JsonText.array(fault.stderr().stream().map(JsonText::quote).toList()));
    } else if (fault != null) {
      entry.put("cause", fault.cause());
    }
    return entry.build();
  }

  private static String kind(Launch launch) {
    if (launch instanceof Launch.Stdio) {
      return "process";
    } else if (launch instanceof Launch.BuiltIn) {
      return "builtin";
    }
    return launch instanceof Launch.Published ? "published" : "remote";
  }

  @Override
  public void review() {
    beat.ask();
  }

  @Override
  public void stop() {
    stopWatching.run();
    beat.stop();
  }
}
