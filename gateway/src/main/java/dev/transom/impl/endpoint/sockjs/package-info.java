/**
 * The event-bus endpoint, {@code /eventbus}. A frame passes the {@code ResumeHandler}, the {@code
 * BusAuthHandler} and the {@code BusConnection}, and its body reaches a {@code BusSession}.
 */
@NullMarked
package dev.transom.impl.endpoint.sockjs;

import org.jspecify.annotations.NullMarked;
