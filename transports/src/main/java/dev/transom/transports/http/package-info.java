/** MCP servers that are reached over Streamable HTTP. Internal. */
@NullMarked
package dev.transom.transports.http;

import org.jspecify.annotations.NullMarked;
