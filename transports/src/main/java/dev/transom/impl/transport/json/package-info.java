/** JSON as the bytes that arrived: scanned, sliced and spliced, but never re-encoded. Internal. */
@NullMarked
package dev.transom.impl.transport.json;

import org.jspecify.annotations.NullMarked;
