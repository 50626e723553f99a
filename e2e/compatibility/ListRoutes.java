import dev.transom.Transom;
import io.vertx.core.http.HttpMethod;
import io.vertx.ext.web.Route;
import io.vertx.ext.web.Router;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.atomic.AtomicReference;

/**
 * Starts a gateway and prints its routes, one a line: a method or ANY, then "path" or "regex", then
 * the pattern. HTTP cannot list routes, so this searches the gateway's objects for Vert.x routers.
 * It names no internal class, and so does not depend on where the routes are declared.
 */
final class ListRoutes {
  public static void main(String[] args) throws IllegalAccessException {
    try (Transom transom = Transom.builder().port(0).start()) {
      List<Router> routers = routersReachableFrom(transom);
      List<Router> roots = new ArrayList<>(routers);
      routers.forEach(router -> router.getRoutes().forEach(r -> roots.remove(r.getSubRouter())));
      roots.forEach(router -> print(router, ""));
    }
  }

  private static void print(Router router, String prefix) {
    for (Route route : router.getRoutes()) {
      // A route with a regex has no path, and has the regex as its default name.
      boolean isRegex = route.getPath() == null;
      String pattern = isRegex ? route.getName() : route.getPath();
      if (route.getSubRouter() != null) {
        print(route.getSubRouter(), prefix + Objects.toString(pattern, "").replaceAll("/$", ""));
      } else if (pattern != null) {
        String kind = isRegex ? "regex" : "path";
        String wildcard = isRegex || route.isExactPath() ? "" : "*";
        List<String> methods =
            route.methods() == null
                ? List.of("ANY")
                : route.methods().stream().map(HttpMethod::name).toList();
        methods.forEach(
            m -> System.out.println(m + " " + kind + " " + prefix + pattern + wildcard));
      }
    }
  }

  private static List<Router> routersReachableFrom(Object root) throws IllegalAccessException {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    Deque<Object> queue = new ArrayDeque<>(List.of(root));
    while (!queue.isEmpty()) {
      for (Object next : referencesOf(queue.remove())) {
        if (next != null && seen.add(next)) {
          queue.add(next);
        }
      }
    }
    return seen.stream().filter(Router.class::isInstance).map(Router.class::cast).toList();
  }

  private static List<?> referencesOf(Object object) throws IllegalAccessException {
    Class<?> type = object.getClass();
    if (object instanceof Object[] array) {
      return Arrays.asList(array);
    } else if (object instanceof AtomicReference<?> reference) {
      return Collections.singletonList(reference.get());
    } else if (object instanceof Map<?, ?> map && type.getName().startsWith("java.")) {
      return new ArrayList<>(map.values());
    } else if (object instanceof Collection<?> items && type.getName().startsWith("java.")) {
      return new ArrayList<>(items);
    }
    List<Object> values = new ArrayList<>();
    for (; type.getName().matches("(dev\\.transom|io\\.vertx)\\..*"); type = type.getSuperclass()) {
      for (Field field : type.getDeclaredFields()) {
        if (!Modifier.isStatic(field.getModifiers()) && !field.getType().isPrimitive()) {
          field.setAccessible(true);
          values.add(field.get(object));
        }
      }
    }
    return values;
  }
}
