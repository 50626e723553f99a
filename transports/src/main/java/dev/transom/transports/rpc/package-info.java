/** JSON-RPC messages and their errors. Internal. */
@NullMarked
package dev.transom.transports.rpc;

import org.jspecify.annotations.NullMarked;
