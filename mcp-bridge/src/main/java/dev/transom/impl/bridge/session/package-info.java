/**
 * One client's conversation with one server: its calls, their order and their deadlines. Internal.
 */
@NullMarked
package dev.transom.impl.bridge.session;

import org.jspecify.annotations.NullMarked;
