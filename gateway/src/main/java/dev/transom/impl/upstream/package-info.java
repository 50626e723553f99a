/** The configured servers, and the processes and connections behind them. Internal. */
@NullMarked
package dev.transom.impl.upstream;

import org.jspecify.annotations.NullMarked;
