/** All the servers that a caller may use, as one server. Internal. */
@NullMarked
package dev.transom.impl.bridge.catalog;

import org.jspecify.annotations.NullMarked;
