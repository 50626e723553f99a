/** The configured servers, and the processes and connections behind them. Internal. */
@NullMarked
package dev.transom.gateway.servers;

import org.jspecify.annotations.NullMarked;
