/**
 * The way that every call takes from an endpoint to a server. {@link
 * dev.transom.impl.pipeline.Pipeline} lists the interceptors, and a {@link
 * dev.transom.impl.pipeline.Dispatcher} runs calls through them.
 */
@NullMarked
package dev.transom.impl.pipeline;

import org.jspecify.annotations.NullMarked;
