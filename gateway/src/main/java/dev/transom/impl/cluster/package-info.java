/** Joins gateways into a cluster, with tunnels and replication between its nodes. Internal. */
@NullMarked
package dev.transom.impl.cluster;

import org.jspecify.annotations.NullMarked;
