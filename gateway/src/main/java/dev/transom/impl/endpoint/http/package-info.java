/** The Streamable HTTP endpoint, {@code /mcp}, and the forwarding of its requests between nodes. */
@NullMarked
package dev.transom.impl.endpoint.http;

import org.jspecify.annotations.NullMarked;
