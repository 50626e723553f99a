/** Scans, slices and splices JSON as the bytes that arrived, without re-encoding it. */
@NullMarked
package dev.transom.impl.transport.json;

import org.jspecify.annotations.NullMarked;
