/** MCP servers that are reached over Streamable HTTP. Internal. */
@NullMarked
package dev.transom.impl.transport.http.client;

import org.jspecify.annotations.NullMarked;
