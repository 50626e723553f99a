/** The server and the pages of {@code transom demo}. Internal. */
@NullMarked
package dev.transom.impl.demo;

import org.jspecify.annotations.NullMarked;
