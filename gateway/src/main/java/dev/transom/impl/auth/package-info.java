/** Authenticates callers, and validates their Host and Origin headers. Internal. */
@NullMarked
package dev.transom.impl.auth;

import org.jspecify.annotations.NullMarked;
