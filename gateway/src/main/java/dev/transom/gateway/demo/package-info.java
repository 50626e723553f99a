/** What {@code transom demo} runs beside the gateway. Internal. */
@NullMarked
package dev.transom.gateway.demo;

import org.jspecify.annotations.NullMarked;
