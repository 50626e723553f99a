/**
 * All that depends on a revision of MCP, and the translation between its two eras: the revisions
 * that begin a session with {@code initialize}, and the sessionless one. Internal.
 */
@NullMarked
package dev.transom.impl.bridge.protocol;

import org.jspecify.annotations.NullMarked;
