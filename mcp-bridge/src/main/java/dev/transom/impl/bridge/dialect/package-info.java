/** Decodes and encodes a client's messages: bare JSON-RPC, phase messages and Parley. */
@NullMarked
package dev.transom.impl.bridge.dialect;

import org.jspecify.annotations.NullMarked;
