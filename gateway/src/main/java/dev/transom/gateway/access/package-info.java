/** Who may call, and how often. Internal. */
@NullMarked
package dev.transom.gateway.access;

import org.jspecify.annotations.NullMarked;
