/** JSON-RPC messages and their errors. Internal. */
@NullMarked
package dev.transom.impl.transport.rpc;

import org.jspecify.annotations.NullMarked;
