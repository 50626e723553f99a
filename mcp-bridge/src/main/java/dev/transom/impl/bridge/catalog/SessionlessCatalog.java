package dev.transom.impl.bridge.catalog;

import dev.transom.impl.bridge.protocol.McpRevision;
import dev.transom.impl.bridge.protocol.ResultTranslator;
import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/** Serves the catalog to sessionless clients with equal permissions. */
public final class SessionlessCatalog implements CallHandler {
  private static final long RETRY_MILLIS = 1000;

  private final Context context;
  private final Limits limits;
  private final ServerDirectory directory;
  private final Function<String, CallHandler> servers;
  private final Catalog catalog;
  private final Set<CatalogListenCall> listens = new HashSet<>();

  /** {@code servers} returns the way to a server, which passes the gateway's checks for it. */
  public SessionlessCatalog(
      Context context,
      Limits limits,
      ServerDirectory directory,
      Function<String, CallHandler> servers) {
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
  public CallHandle call(Call call) {
    RpcMessage request = call.request();
    Call translated =
        call.with(
            request,
            message ->
                call.sink()
                    .accept(
                        message.isResponse()
                            ? ResultTranslator.merged(request, message)
                            : message));
    if (request.is(McpRevision.DISCOVER)) {
      translated
          .sink()
          .accept(request.response(ResultTranslator.discovery(Catalog.capabilities()).build()));
      return CallHandle.DONE;
    } else if (!request.is(McpRevision.LISTEN)) {
      if (ListType.listedBy(request) != null) {
        List.copyOf(listens).forEach(CatalogListenCall::rejoin);
      }
      return catalog.call(translated);
    } else if (listens.size() >= limits.inFlight()) {
      return call.refuse(
          RpcException.tooMany(
              "There are already %d streams open (gateway.limits.inFlight). Close one."
                  .formatted(limits.inFlight()),
              RETRY_MILLIS));
    }
    CatalogListenCall listen =
        new CatalogListenCall(context, directory, servers, call, listens::remove);
    listens.add(listen);
    listen.start(catalog.resources);
    return listen;
  }

  public void end(RpcException reason) {
    List.copyOf(listens).forEach(listen -> listen.fail(reason));
  }
}
