/** JSON-RPC messages: decoding, limits and errors. */
@NullMarked
package dev.transom.impl.transport.rpc;

import org.jspecify.annotations.NullMarked;
