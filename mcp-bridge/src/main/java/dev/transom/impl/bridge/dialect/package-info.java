/** The envelopes that a client may use: JSON-RPC, the phases' and Parley's. Internal. */
@NullMarked
package dev.transom.impl.bridge.dialect;

import org.jspecify.annotations.NullMarked;
