/** What callers did and were refused. Internal. */
@NullMarked
package dev.transom.gateway.audit;

import org.jspecify.annotations.NullMarked;
