package dev.transom.impl.bridge.publication;

import org.jspecify.annotations.Nullable;

/**
 * How one page publishes its offer.
 *
 * @param tab null for a page that has named no tab. Nothing waits for such a page
 * @param validate whether the gateway checks the arguments of its tools
 * @param onReplaced runs, on any thread, when a later publisher has registered the same tab id
 */
public record PublishOptions(@Nullable Tab tab, boolean validate, Runnable onReplaced) {
  public static final PublishOptions DEFAULTS = new PublishOptions(null, true, () -> {});
}
