/** A SockJS server over WebSocket and xhr, with flow control in both directions. */
@NullMarked
package dev.transom.impl.transport.sockjs;

import org.jspecify.annotations.NullMarked;
