/** The frames of the Vert.x event-bus bridge, and the interface that carries them. */
@NullMarked
package dev.transom.impl.transport.bus;

import org.jspecify.annotations.NullMarked;
