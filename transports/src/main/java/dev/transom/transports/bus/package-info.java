/** The frames of the Vert.x event-bus bridge. Internal. */
@NullMarked
package dev.transom.transports.bus;

import org.jspecify.annotations.NullMarked;
