/** What a person agrees to in the setup phase, and how it is kept. Internal. */
@NullMarked
package dev.transom.impl.setup;

import org.jspecify.annotations.NullMarked;
