/** The OAuth client that gets tokens for remote servers, to MCP's authorization specification. */
@NullMarked
package dev.transom.impl.oauth;

import org.jspecify.annotations.NullMarked;
