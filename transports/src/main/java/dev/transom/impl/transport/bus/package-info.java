/** The frames of the Vert.x event-bus bridge. Internal. */
@NullMarked
package dev.transom.impl.transport.bus;

import org.jspecify.annotations.NullMarked;
