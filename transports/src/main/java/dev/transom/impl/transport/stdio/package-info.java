/** MCP servers that are processes. Internal. */
@NullMarked
package dev.transom.impl.transport.stdio;

import org.jspecify.annotations.NullMarked;
