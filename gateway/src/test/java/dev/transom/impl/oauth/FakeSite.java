package dev.transom.impl.oauth;

import io.vertx.core.MultiMap;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.json.JsonObject;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Consumer;

/** An HTTP server on loopback, which records its requests and answers as a test tells it. */
final class FakeSite {
  final List<Request> requests = new CopyOnWriteArrayList<>();
  final int port;
  final String url;
  private final Map<String, Consumer<Request>> routes = new ConcurrentHashMap<>();

  record Request(
      String method,
      String path,
      MultiMap headers,
      String body,
      Map<String, String> form,
      HttpServerResponse response) {

    void reply(int status, JsonObject json) {
      response
          .setStatusCode(status)
          .putHeader("Content-Type", "application/json")
          .end(json.encode());
    }
  }

  FakeSite(Vertx vertx, String address) {
    this(vertx, address, new HttpServerOptions());
  }

  FakeSite(Vertx vertx, String address, HttpServerOptions options) {
    HttpServer http =
        vertx
            .createHttpServer(options)
            .requestHandler(
                incoming ->
                    incoming
                        .body()
                        .onSuccess(
                            body -> {
                              var request =
                                  new Request(
                                      incoming.method().name(),
                                      incoming.path(),
                                      incoming.headers(),
                                      body.toString(),
                                      OAuthTestCase.parameters(body.toString()),
                                      incoming.response());
                              requests.add(request);
                              routes.getOrDefault(request.path, status(404)).accept(request);
                            }))
            .listen(0, address)
            .await();
    this.port = http.actualPort();
    this.url = "http://" + address + ":" + port;
  }

  static Consumer<Request> status(int status, String... headers) {
    return request -> {
      for (int i = 0; i < headers.length; i += 2) {
        request.response.putHeader(headers[i], headers[i + 1]);
      }
      request.response.setStatusCode(status).end();
    };
  }

  static Consumer<Request> json(int status, JsonObject body) {
    return request -> request.reply(status, body);
  }

  void on(String path, Consumer<Request> answer) {
    routes.put(path, answer);
  }

  List<Request> requestsTo(String path) {
    return requests.stream().filter(request -> request.path.equals(path)).toList();
  }

  Request lastTo(String path) {
    List<Request> all = requestsTo(path);
    return all.get(all.size() - 1);
  }
}
