/** Two-way streams of messages, and the parts that give them flow control. Internal. */
@NullMarked
package dev.transom.impl.transport.link;

import org.jspecify.annotations.NullMarked;
