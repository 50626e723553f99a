/** What {@code transom demo} runs beside the gateway. Internal. */
@NullMarked
package dev.transom.impl.demo;

import org.jspecify.annotations.NullMarked;
