/** The setup and transport phases of MCP over postMessage. */
@NullMarked
package dev.transom.impl.transport.phase;

import org.jspecify.annotations.NullMarked;
