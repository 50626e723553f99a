/** The setup phase: the input form, and the encrypted grants that hold the values. Internal. */
@NullMarked
package dev.transom.impl.setup;

import org.jspecify.annotations.NullMarked;
