package dev.transom.gateway.servers;

import dev.transom.gateway.access.RateLimits;
import dev.transom.gateway.setup.Grants;
import dev.transom.transports.rpc.Limits;

/** What all connections share, on all event loops. */
public record Services(Limits limits, Servers servers, RateLimits rates, Grants grants) {}
