/** What a client may watch live: the servers, and the traffic. Internal. */
@NullMarked
package dev.transom.impl.telemetry.feed;

import org.jspecify.annotations.NullMarked;
