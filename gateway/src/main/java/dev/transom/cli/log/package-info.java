/** The command line's backend for SLF4J, through which Vert.x and Netty log too. Internal. */
@NullMarked
package dev.transom.cli.log;

import org.jspecify.annotations.NullMarked;
