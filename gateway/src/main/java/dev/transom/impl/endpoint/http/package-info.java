/** The Streamable HTTP endpoint, for clients outside the browser and in it. Internal. */
@NullMarked
package dev.transom.impl.endpoint.http;

import org.jspecify.annotations.NullMarked;
