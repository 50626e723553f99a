package dev.transom.impl.bridge.catalog;

import static dev.transom.testing.Messages.json;
import static dev.transom.testing.Messages.message;

import dev.transom.impl.bridge.session.CallHandler;
import dev.transom.impl.bridge.session.Upstream;
import dev.transom.impl.transport.flow.MemoryReservation;
import dev.transom.impl.transport.rpc.Limits;
import dev.transom.impl.transport.rpc.RpcException;
import dev.transom.impl.transport.rpc.RpcMessage;
import dev.transom.testing.EventLoopTest;
import io.vertx.core.Context;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;

/** A {@link ListCache} in front of servers whose answers the test sets. */
abstract class CatalogFixture extends EventLoopTest
    implements ServerDirectory, ServerRoutes, ListCache.Owner {
  static final RpcMessage CAUSE = message("{id:1,method:'ping'}");

  final Map<String, FakeServer> servers = new LinkedHashMap<>();
  final List<String> changes = new ArrayList<>();
  MemoryReservation kept;
  ListCache cache;

  /** A server of the client's own. It fails a request that it has no result for. */
  static final class FakeServer implements Server, CallHandler {
    final String name;
    final Map<String, String> results = new HashMap<>();
    final List<Call> calls = new ArrayList<>();
    final Set<Object> missedDeadline = new HashSet<>();
    boolean silent;

    FakeServer(String name) {
      this.name = name;
    }

    FakeServer lists(ListType type, String... ids) {
      String items =
          Stream.of(ids)
              .map(id -> "{%s:'%s'}".formatted(type.idKey, id))
              .collect(Collectors.joining(","));
      results.put(type.method, "{%s:[%s]}".formatted(type.key, items));
      return this;
    }

    @Override
    public CallHandle call(Call call) {
      calls.add(call);
      return silent ? CallHandle.DONE : answer(call);
    }

    CallHandle answer(Call call) {
      String result = results.get(call.request().method());
      return result == null
          ? call.refuse(RpcException.unavailable("Down."))
          : call.answer(json(result));
    }

    @Override
    public String name() {
      return name;
    }

    @Override
    public Upstream.Sharing sharing() {
      return Upstream.Sharing.OWN;
    }

    @Override
    public boolean isShared() {
      return false;
    }

    @Override
    public FirstListDeadline newDeadline() {
      return new FirstListDeadline(name, missedDeadline);
    }

    @Override
    public Object identity() {
      return name;
    }

    @Override
    public Upstream upstream() {
      throw new AssertionError("Its requests take the routes.");
    }

    @Override
    public SharedListSession sharedLists(Context context) {
      throw new AssertionError("It is not shared.");
    }
  }

  @BeforeEach
  final void createCache() {
    kept = new MemoryReservation(context, Limits.DEFAULTS, () -> {});
    cache = newCache(Limits.DEFAULTS);
  }

  final ListCache newCache(Limits limits) {
    return new ListCache(context, limits, this, kept, this);
  }

  final FakeServer server(String name) {
    return servers.computeIfAbsent(name, FakeServer::new);
  }

  @Override
  public List<Server> servers() {
    return List.copyOf(servers.values());
  }

  @Override
  public Server find(String name) {
    return servers.get(name);
  }

  @Override
  public Server require(String name) {
    return servers.get(name);
  }

  @Override
  public String withPrefix(String prefix) {
    return servers.containsKey(prefix) ? prefix : null;
  }

  @Override
  public long version() {
    return changes.size();
  }

  @Override
  public Runnable watch(Context context, Consumer<ServerChanges> watcher) {
    throw new AssertionError("A cache does not watch.");
  }

  @Override
  public CallHandler to(String server) {
    return servers.get(server);
  }

  @Override
  public CallHandler to(String server, CallHandler end) {
    return end;
  }

  @Override
  public boolean hasSessionWith(Server server) {
    return false;
  }

  @Override
  public ClientProfile profile(RpcMessage request) {
    return ClientProfile.ofSessionless(request);
  }

  @Override
  public void onListChanged(String list) {
    changes.add(list);
  }
}
