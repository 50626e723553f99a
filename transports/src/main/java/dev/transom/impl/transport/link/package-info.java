/** The {@code Link} interface, a two-way stream of messages, and its basic implementations. */
@NullMarked
package dev.transom.impl.transport.link;

import org.jspecify.annotations.NullMarked;
