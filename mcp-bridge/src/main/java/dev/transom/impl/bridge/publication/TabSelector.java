package dev.transom.impl.bridge.publication;

import dev.transom.impl.bridge.publication.PublicationRegistry.Offer;
import dev.transom.impl.bridge.session.EndReasons;
import dev.transom.impl.bridge.session.Evictable;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.link.Link;
import dev.transom.impl.transport.rpc.RpcMessage;
import io.vertx.core.Context;
import io.vertx.core.Future;
import java.util.List;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Decides which publisher gets one client's requests. It stays with an offer's principal and
 * origin, whoever has the name later. It belongs to the event loop of that client's links.
 */
public final class TabSelector {
  final PublicationRegistry registry;
  final Offer offer;
  final TabChoice choice;

  /** Whether it never leaves its tab, because it fetches that tab's lists for all catalogs. */
  final boolean fixed;

  private final Predicate<Offer> admits;

  /**
   * The publisher that a link is connected to. It may be older than the one that is selected now.
   */
  @Nullable Publisher inUse;

  private @Nullable Long tabExpectedUntil;

  TabSelector(
      PublicationRegistry registry,
      Offer offer,
      Predicate<Offer> admits,
      TabChoice choice,
      boolean fixed) {
    this.registry = registry;
    this.offer = offer;
    this.admits = admits;
    this.choice = choice;
    this.fixed = fixed;
  }

  /** Makes tool calls for which no page is open wait, until this time of the gateway's clock. */
  public TabSelector expectTabUntil(long time) {
    tabExpectedUntil = time;
    return this;
  }

  /** Returns how many nanoseconds longer a tab is expected, which may be 0 or less. */
  long tabExpectedFor(long now) {
    return tabExpectedUntil == null ? 0 : tabExpectedUntil - now;
  }

  /** Returns a connector whose links refuse the requests for which no page is open. */
  public Upstream.Connector connector(Supplier<Object> owner) {
    return connector(owner, this::refuse);
  }

  /**
   * Returns a connector whose links leave the requests for which no page is open to {@code
   * whenClosed}. Its future completes on the link's event loop.
   */
  public Upstream.Connector connector(
      Supplier<Object> owner, Function<RpcMessage, Future<RpcMessage>> whenClosed) {
    return connector(owner, whenClosed, false);
  }

  private Upstream.Connector connector(
      Supplier<Object> owner,
      Function<RpcMessage, Future<RpcMessage>> whenClosed,
      boolean exclusive) {
    return new Upstream.Connector() {
      @Override
      public Future<Link> connect(Context context, Evictable evictable) {
        return Future.succeededFuture(
            FailoverLink.create(context, TabSelector.this, owner, exclusive, whenClosed));
      }

      @Override
      public Upstream.Connector exclusive() {
        return connector(owner, whenClosed, true);
      }
    };
  }

  Future<RpcMessage> refuse(RpcMessage request) {
    return Future.succeededFuture(request.errorResponse(EndReasons.pageNotOpen(offer.name())));
  }

  /** See {@link Upstream#checksArguments}. The tab tools check their own. */
  public boolean checksArguments(String tool) {
    Publisher target = inUse != null ? inUse : select(true);
    if (target == null) {
      return !TabTools.has(tool);
    }
    return target.validates() && !(target.isTab() && TabTools.has(tool));
  }

  /**
   * Returns the client's own tab, or else the one that a new session would take. Where the newest
   * publisher has named no tab, that is the newest.
   *
   * @param mayWait whether it may be a tab that has just left
   */
  @Nullable Publisher select(boolean mayWait) {
    List<Publisher> all =
        registry.publishers(offer).stream().filter(one -> mayWait || one.isConnected()).toList();
    List<Publisher> admitting = all.stream().filter(one -> admits.test(one.offer())).toList();
    String id = choice.tabId();
    for (Publisher publisher : admitting) {
      if (id != null && id.equals(publisher.tabId())) {
        return publisher;
      }
    }
    if (fixed || admitting.isEmpty()) {
      return null;
    }
    Publisher newest = all.get(all.size() - 1);
    if (!newest.isTab()) {
      return admitting.contains(newest) ? newest : null;
    }
    // A client whose own tab is gone has waited already.
    List<Publisher> connected = admitting.stream().filter(Publisher::isConnected).toList();
    Publisher open = id == null ? null : Publication.focused(connected);
    return open != null ? open : Publication.focused(admitting);
  }

  /** Returns the tabs that the client may use, with those that have just left. */
  List<Publisher> tabs() {
    return registry.publishers(offer).stream()
        .filter(one -> one.isTab() && (fixed || admits.test(one.offer())))
        .toList();
  }
}
