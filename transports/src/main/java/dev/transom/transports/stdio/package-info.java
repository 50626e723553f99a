/** MCP servers that are processes. Internal. */
@NullMarked
package dev.transom.transports.stdio;

import org.jspecify.annotations.NullMarked;
