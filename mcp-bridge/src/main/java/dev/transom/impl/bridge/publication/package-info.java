/** The servers that pages publish, and failover between their tabs. */
@NullMarked
package dev.transom.impl.bridge.publication;

import org.jspecify.annotations.NullMarked;
