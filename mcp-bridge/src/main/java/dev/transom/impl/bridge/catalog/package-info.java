/** Merges all the servers that a caller may use into one server. */
@NullMarked
package dev.transom.impl.bridge.catalog;

import org.jspecify.annotations.NullMarked;
