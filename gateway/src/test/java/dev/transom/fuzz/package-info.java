/**
 * What must hold for any input to our parsers. {@code bin/fuzz} searches with each {@code *Target},
 * and {@code ReplayTest} runs the inputs that are kept.
 */
@NullMarked
package dev.transom.fuzz;

import org.jspecify.annotations.NullMarked;
