/** Puts the gateway together: its parts, the HTTP server of each event loop, and the routes. */
@NullMarked
package dev.transom.impl.server;

import org.jspecify.annotations.NullMarked;
