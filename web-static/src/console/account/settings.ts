// What the gateway has written into the page.
import type { AuthorizationServer } from "oauth4webapi";

/** The gateway's issuer, if the console is a client of it. */
export interface Issuer {
  url: string;
  clientId: string;
  scopes: string[];
  audience: string | null;
  gatewayUrl: string | null;
  /** Absent while the gateway cannot fetch it. */
  metadata?: AuthorizationServer;
}

const { dataset } = document.documentElement;
const settings = JSON.parse(decodeURIComponent(dataset.settings ?? "")) as {
  time: number;
  issuer?: Issuer;
};

// Measured from the request, which makes the gateway's clock seem a little ahead, never behind.
const [navigation] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
const requestedAt = Date.now() - performance.now() + (navigation?.requestStart ?? 0);

export const needsToken = "needsToken" in dataset;

export const { issuer } = settings;

/** Converts a time by the gateway's clock to one by the browser's. Both are in milliseconds. */
export const toLocalTime = (time: number): number => time - settings.time + requestedAt;
