import { join } from "node:path";
import process from "node:process";

/** The executable of one of the JDK's tools. */
export const jdk = (tool) =>
  process.env.JAVA_HOME ? join(process.env.JAVA_HOME, "bin", tool) : tool;

/** The jar that users get. */
export const plainJar = join(import.meta.dirname, "../../gateway/target/transom.jar");
