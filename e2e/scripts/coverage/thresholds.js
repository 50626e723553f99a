// What bin/test demands, in percent. A name in `only` is a file, or a folder if it ends in a slash.

/** The code that checks origins and decides who may use what. */
const JAVA_ACCESS = [
  "gateway/access/",
  "gateway/setup/",
  "gateway/bus/Admission.java",
  "gateway/bus/Connection.java",
  "gateway/bus/Doors.java",
  "gateway/bus/Entrance.java",
  "gateway/bus/Publisher.java",
  "gateway/bus/Setup.java",
  "gateway/config/AccessReader.java",
  "gateway/http/Cors.java",
  "gateway/http/McpEndpoint.java",
  "gateway/http/SignIn.java",
  "gateway/servers/Reach.java",
  "gateway/servers/Servers.java",
  "gateway/web/Checkpoint.java",
  "gateway/web/Edge.java",
  "gateway/web/Pages.java",
  "gateway/web/Sandbox.java",
  "gateway/watch/TrafficFeed.java",
  "gateway/metrics/MetricsEndpoint.java",
  "bridge/session/ToolFilter.java",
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
