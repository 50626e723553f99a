/** The endpoint for clients of the MCP Java SDK in the program that embeds the gateway. */
@NullMarked
package dev.transom.impl.endpoint.local;

import org.jspecify.annotations.NullMarked;
