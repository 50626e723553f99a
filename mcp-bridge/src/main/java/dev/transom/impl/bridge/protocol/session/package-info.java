/** Serves a client that has a session, whether or not the server has sessions. */
@NullMarked
package dev.transom.impl.bridge.protocol.session;

import org.jspecify.annotations.NullMarked;
