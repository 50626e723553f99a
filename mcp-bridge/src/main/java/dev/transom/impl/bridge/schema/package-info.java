/** Checks a tool's arguments against a schema that cannot be trusted. */
@NullMarked
package dev.transom.impl.bridge.schema;

import org.jspecify.annotations.NullMarked;
