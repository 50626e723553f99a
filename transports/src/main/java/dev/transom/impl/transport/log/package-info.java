/** Logs what servers print, with secrets masked and control characters removed. */
@NullMarked
package dev.transom.impl.transport.log;

import org.jspecify.annotations.NullMarked;
