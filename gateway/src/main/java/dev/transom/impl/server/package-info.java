/** The HTTP server and its routes. Internal. */
@NullMarked
package dev.transom.impl.server;

import org.jspecify.annotations.NullMarked;
