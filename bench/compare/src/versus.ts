// Compares the CPU time of a call in this checkout with that in `TRANSOM_CHECKOUT`.
import { costsInTurns, type Times } from "./loads";
import { paths, type Selection } from "./paths";
import { figure, table } from "./report";
import { CHECKOUT, ROOT } from "./transom";

export async function versus(times: Times, selection: Selection): Promise<void> {
  const { loops, runs } = selection;
  const row = table("Path", "CPU a call, there", "Here", "Times", "Peak resident, there", "Here");
  for (const path of paths(selection)) {
    for (let run = 0; run < runs; run++) {
      const [there, here] = await costsInTurns(
        [await path.ours({ checkout: CHECKOUT, loops }), path],
        [await path.ours({ checkout: ROOT, loops }), path],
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
}
