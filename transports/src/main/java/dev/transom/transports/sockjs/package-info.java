/** SockJS over WebSocket and xhr, with flow control in both directions. Internal. */
@NullMarked
package dev.transom.transports.sockjs;

import org.jspecify.annotations.NullMarked;
