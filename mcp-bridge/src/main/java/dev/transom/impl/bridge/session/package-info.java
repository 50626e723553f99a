/** Sessions with one server: their pending requests, deadlines, order and renewal. */
@NullMarked
package dev.transom.impl.bridge.session;

import org.jspecify.annotations.NullMarked;
