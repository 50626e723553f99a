/** The feeds that a client can watch live: the servers, and the traffic. */
@NullMarked
package dev.transom.impl.telemetry.feed;

import org.jspecify.annotations.NullMarked;
