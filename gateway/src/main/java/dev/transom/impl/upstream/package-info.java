/** Which servers there are, who may use them, and the processes and connections behind them. */
@NullMarked
package dev.transom.impl.upstream;

import org.jspecify.annotations.NullMarked;
