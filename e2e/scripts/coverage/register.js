// For `node --import`, which runs before the imports of a test file are resolved.
import { register } from "node:module";

register("./redirect.js", import.meta.url);
