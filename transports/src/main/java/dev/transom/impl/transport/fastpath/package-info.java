/**
 * Faster ways to do what plain code does: searching bytes, skipping a long string, and reusing
 * arrays. Each saves at least 5% on a path of {@code bin/bench}, and its comment says how much.
 */
@NullMarked
package dev.transom.impl.transport.fastpath;

import org.jspecify.annotations.NullMarked;
