/** SockJS over WebSocket and xhr, with flow control in both directions. Internal. */
@NullMarked
package dev.transom.impl.transport.sockjs;

import org.jspecify.annotations.NullMarked;
