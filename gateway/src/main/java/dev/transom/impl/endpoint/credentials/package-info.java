/** The routes under {@code /credentials}, for the gateway's pages and commands. Internal. */
@NullMarked
package dev.transom.impl.endpoint.credentials;

import org.jspecify.annotations.NullMarked;
