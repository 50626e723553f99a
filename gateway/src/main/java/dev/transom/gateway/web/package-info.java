/** The HTTP server and its routes. Internal. */
@NullMarked
package dev.transom.gateway.web;

import org.jspecify.annotations.NullMarked;
