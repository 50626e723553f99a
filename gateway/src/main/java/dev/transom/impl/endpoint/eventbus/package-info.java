/** The endpoint for verticles of the program that embeds the gateway, on its own event bus. */
@NullMarked
package dev.transom.impl.endpoint.eventbus;

import org.jspecify.annotations.NullMarked;
