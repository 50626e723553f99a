import { render } from "preact";
import { App } from "./App";
import { Uplink } from "./Uplink";

const uplink = new Uplink(location.origin, "needsToken" in document.documentElement.dataset);

render(<App uplink={uplink} />, document.body);
