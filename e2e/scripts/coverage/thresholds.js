// What bin/test demands, in percent. A name in `only` is a file, or a folder if it ends in a slash.

/** The code that checks origins and decides who may use what. */
const JAVA_ACCESS = [
  "impl/auth/",
  "impl/setup/",
  "impl/limit/RateLimiter.java",
  "impl/limit/ConcurrencyLimiter.java",
  "impl/pipeline/AuthorizationInterceptor.java",
  "impl/pipeline/CredentialsInterceptor.java",
  "impl/pipeline/ToolPolicyInterceptor.java",
  "impl/upstream/ServerAuthorizer.java",
  "impl/server/GatewayRouter.java",
  "impl/endpoint/sockjs/ResumeHandler.java",
  "impl/endpoint/sockjs/BusAuthState.java",
  "impl/endpoint/sockjs/BusConnection.java",
  "impl/endpoint/sockjs/BusEndpoint.java",
  "impl/endpoint/sockjs/BusAuthHandler.java",
  "impl/endpoint/sockjs/PublishHandler.java",
  "impl/endpoint/sockjs/SetupPhaseHandler.java",
  "impl/config/AuthConfigReader.java",
  "impl/transport/http/server/CorsHandler.java",
  "impl/endpoint/http/McpEndpoint.java",
  "impl/endpoint/http/ProtectedResourceMetadata.java",
  "impl/upstream/CallerServerDirectory.java",
  "impl/upstream/CatalogWatchers.java",
  "impl/upstream/ServerRegistry.java",
  "impl/server/AttachEndpoint.java",
  "impl/server/HostOriginHandler.java",
  "impl/server/HttpServerVerticle.java",
  "impl/server/StaticPages.java",
  "impl/server/AppSandboxHandler.java",
  "impl/telemetry/feed/TrafficFeed.java",
  "impl/endpoint/metrics/MetricsEndpoint.java",
  "impl/bridge/session/ToolFilter.java",
];

/** The list of origins, and every file that checks the origin and the source of a message. */
const TYPESCRIPT_ACCESS = [
  "src/apps/Sandbox.ts",
  "src/apps/ViewServer.ts",
  "src/core/origins.ts",
  "src/core/frameMessenger.ts",
  "src/core/parentMessenger.ts",
  "src/core/portMessenger.ts",
  "src/core/Target.ts",
  "src/core/windowMessenger.ts",
  "src/frame-page/FrameBridge.ts",
  "src/frame-page/TokenSource.ts",
  "src/frames/childMessenger.ts",
  "src/listeners/",
  "src/sandbox-page/main.ts",
];

export const thresholds = [
  { language: "Java", of: "lines", least: 85 },
  { language: "Java", of: "branches", least: 80 },
  { language: "Java", of: "lines", least: 95, only: JAVA_ACCESS },
  { language: "TypeScript", of: "lines", least: 85 },
  { language: "TypeScript", of: "branches", least: 80 },
  { language: "TypeScript", of: "lines", least: 95, only: TYPESCRIPT_ACCESS },
];
