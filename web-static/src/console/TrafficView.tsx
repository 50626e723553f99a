import { Heading } from "./parts/Heading";
import type { Uplink } from "./Uplink";

export function TrafficView({ uplink }: { uplink: Uplink }) {
  return (
    <header class="head">
      <Heading level={1} text={`Traffic of ${uplink.url}`} />
    </header>
  );
}
