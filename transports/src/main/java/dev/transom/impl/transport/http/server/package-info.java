/** The server side of Streamable HTTP: request bodies in, JSON and event streams out. */
@NullMarked
package dev.transom.impl.transport.http.server;

import org.jspecify.annotations.NullMarked;
