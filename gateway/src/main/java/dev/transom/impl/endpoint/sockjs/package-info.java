/** The event-bus endpoint: a socket's frames, and its sessions with servers. Internal. */
@NullMarked
package dev.transom.impl.endpoint.sockjs;

import org.jspecify.annotations.NullMarked;
