package com.example.desk;

import io.vertx.core.Vertx;
import java.util.UUID;

/** Starts the two verticles. The one argument is the port, by default 8080. */
public final class Main {
  public static void main(String[] args) {
    int port = args.length > 0 ? Integer.parseInt(args[0]) : 8080;
    String password = UUID.randomUUID().toString();
    System.out.println("Sign in as ann, with the password " + password);

    Vertx vertx = Vertx.vertx();
    vertx
        .deployVerticle(new OrdersVerticle())
        .compose(id -> vertx.deployVerticle(new WebVerticle(port, password)))
        .onFailure(
            cause -> {
              System.err.println("Cannot start: " + cause.getMessage());
              System.exit(1);
            });
  }
}
