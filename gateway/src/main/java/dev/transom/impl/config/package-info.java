/** Reads and validates the config file. Internal. */
@NullMarked
package dev.transom.impl.config;

import org.jspecify.annotations.NullMarked;
