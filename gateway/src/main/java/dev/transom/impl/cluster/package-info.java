/** Several gateways as one: who the other nodes are, and the ways to them. */
@NullMarked
package dev.transom.impl.cluster;

import org.jspecify.annotations.NullMarked;
