/** Keeps what must outlast a restart, in a database. */
@NullMarked
package dev.transom.impl.store;

import org.jspecify.annotations.NullMarked;
