// Compares the CPU time of a call in this checkout with that in `TRANSOM_CHECKOUT`.
import { PATHS, type Selection } from "./costs";
import { costsInTurns, type Times } from "./loads";
import { figure, table } from "./report";
import { CHECKOUT, ROOT } from "./transom";

export async function versus(times: Times, { only }: Selection): Promise<void> {
  const row = table("Path", "CPU a call, there", "Here", "Times", "Peak resident, there", "Here");
  for (const path of PATHS.filter(({ name }) => name.includes(only))) {
    const [there, here] = await costsInTurns(
      [await path.ours(CHECKOUT), path],
      [await path.ours(ROOT), path],
      times,
    );
    row(
      path.name,
      figure(there.cpuMicros, " µs"),
      figure(here.cpuMicros, " µs"),
      figure(here.cpuMicros / there.cpuMicros, "×"),
      figure(there.peakMiB, " MiB"),
      figure(here.peakMiB, " MiB"),
    );
  }
}
