/** The config file, from its bytes to checked settings. Internal. */
@NullMarked
package dev.transom.impl.config;

import org.jspecify.annotations.NullMarked;
