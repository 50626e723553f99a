/** Who may call, and how often. Internal. */
@NullMarked
package dev.transom.impl.auth;

import org.jspecify.annotations.NullMarked;
