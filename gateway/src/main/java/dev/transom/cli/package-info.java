/** The command line. Internal. */
@NullMarked
package dev.transom.cli;

import org.jspecify.annotations.NullMarked;
