/** The command line. Internal. */
@NullMarked
package dev.transom.gateway.cli;

import org.jspecify.annotations.NullMarked;
