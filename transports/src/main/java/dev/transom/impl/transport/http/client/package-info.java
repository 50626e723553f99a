/** The client side of Streamable HTTP and HTTP+SSE, for calling remote MCP servers. */
@NullMarked
package dev.transom.impl.transport.http.client;

import org.jspecify.annotations.NullMarked;
