/** Keeps the servers that pages publish, and fails over between their tabs. */
@NullMarked
package dev.transom.impl.bridge.publication;

import org.jspecify.annotations.NullMarked;
