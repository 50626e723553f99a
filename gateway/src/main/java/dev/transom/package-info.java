/**
 * Transom inside a Java program: see {@link dev.transom.Transom}. This package is the whole public
 * API. Those below it are internal, and change without notice.
 */
@NullMarked
package dev.transom;

import org.jspecify.annotations.NullMarked;
