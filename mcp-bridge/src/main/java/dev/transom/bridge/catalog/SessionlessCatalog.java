package dev.transom.bridge.catalog;

import dev.transom.bridge.revision.Results;
import dev.transom.bridge.revision.Revision;
import dev.transom.bridge.session.Callee;
import dev.transom.transports.rpc.Failure;
import dev.transom.transports.rpc.Limits;
import dev.transom.transports.rpc.Message;
import io.vertx.core.Context;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/** The catalog, for sessionless clients with equal rights. */
public final class SessionlessCatalog implements Callee {
  private static final long RETRY_MILLIS = 1000;

  private final Context context;
  private final Limits limits;
  private final Directory directory;
  private final Function<String, Callee> servers;
  private final Catalog catalog;
  private final Set<MergedListen> listens = new HashSet<>();

  /** {@code servers} returns a server by its name, or throws why the caller cannot have it. */
  public SessionlessCatalog(
      Context context, Limits limits, Directory directory, Function<String, Callee> servers) {
    this.context = context;
    this.limits = limits;
    this.directory = directory;
    this.servers = servers;
    this.catalog =
        new Catalog(
            context,
            limits,
            directory,
            servers,
            list -> List.copyOf(listens).forEach(listen -> listen.changed(list)));
  }

  @Override
  public Handle call(Inquiry inquiry) {
    Message request = inquiry.request();
    Inquiry dressed =
        inquiry.with(
            request,
            message ->
                inquiry
                    .out()
                    .accept(message.isResponse() ? Results.merged(request, message) : message));
    if (request.is(Revision.DISCOVER)) {
      dressed
          .out()
          .accept(Message.result(request.id(), Results.discovery(Catalog.capabilities()).build()));
      return Handle.OVER;
    } else if (!request.is(Revision.LISTEN)) {
      if (Kind.listedBy(request) != null) {
        List.copyOf(listens).forEach(MergedListen::rejoin);
      }
      return catalog.call(dressed);
    } else if (listens.size() >= limits.inFlight()) {
      return inquiry.refuse(
          Failure.tooMany(
              "There are already %d streams open (gateway.limits.inFlight). Close one."
                  .formatted(limits.inFlight()),
              RETRY_MILLIS));
    }
    MergedListen listen = new MergedListen(context, directory, servers, inquiry, listens::remove);
    listens.add(listen);
    listen.start(catalog.resources);
    return listen;
  }

  public void end(Failure reason) {
    List.copyOf(listens).forEach(listen -> listen.fail(reason));
  }
}
