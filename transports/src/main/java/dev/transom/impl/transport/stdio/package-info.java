/** MCP's stdio transport: starts and ends server processes, and exchanges lines with them. */
@NullMarked
package dev.transom.impl.transport.stdio;

import org.jspecify.annotations.NullMarked;
