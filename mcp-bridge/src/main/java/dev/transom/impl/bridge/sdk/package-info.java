/** Servers and clients written with the MCP Java SDK, in the gateway's own process. Internal. */
@NullMarked
package dev.transom.impl.bridge.sdk;

import org.jspecify.annotations.NullMarked;
