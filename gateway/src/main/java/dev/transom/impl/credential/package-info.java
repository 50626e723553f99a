/** Keeps each person's keys and tokens for each server, sealed, in the store. */
@NullMarked
package dev.transom.impl.credential;

import org.jspecify.annotations.NullMarked;
