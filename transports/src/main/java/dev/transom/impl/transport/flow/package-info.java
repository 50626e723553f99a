/** Flow control: queues that can be paused, deadlines, and the bound on buffered bytes. */
@NullMarked
package dev.transom.impl.transport.flow;

import org.jspecify.annotations.NullMarked;
