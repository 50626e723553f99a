/** Connects servers and clients of the MCP Java SDK that run in the gateway's process. */
@NullMarked
package dev.transom.impl.bridge.sdk;

import org.jspecify.annotations.NullMarked;
