/**
 * What depends on the revision of MCP, and the translation between the revisions that begin a
 * session with {@code initialize} and the sessionless one.
 */
@NullMarked
package dev.transom.impl.bridge.protocol;

import org.jspecify.annotations.NullMarked;
