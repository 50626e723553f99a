/** What a client may watch live: the servers, and the traffic. Internal. */
@NullMarked
package dev.transom.gateway.watch;

import org.jspecify.annotations.NullMarked;
