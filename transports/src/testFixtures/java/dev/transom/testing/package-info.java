/**
 * Fixtures for the unit tests of every module. Each module compiles this folder with its tests: a
 * test jar would not exist in a build that skips the tests, which would then fail to resolve it.
 */
@NullMarked
package dev.transom.testing;

import org.jspecify.annotations.NullMarked;
