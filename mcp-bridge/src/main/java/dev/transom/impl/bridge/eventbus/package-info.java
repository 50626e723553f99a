/** Servers that are consumers on the embedding program's event bus. */
@NullMarked
package dev.transom.impl.bridge.eventbus;

import org.jspecify.annotations.NullMarked;
