/** The log of the command line. Vert.x and Netty log through it too. Internal. */
@NullMarked
package dev.transom.cli.log;

import org.jspecify.annotations.NullMarked;
