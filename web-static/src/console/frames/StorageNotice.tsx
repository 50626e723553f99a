import { Notice } from "../parts/Notice";
import type { Workspace } from "../Workspace";

const UNSAVED = "Frames that you add now last only until a reload.";

const TROUBLES = {
  damaged: ["The saved frames are damaged", `They are left as they are. ${UNSAVED}`],
  newer: ["A newer Transom has saved the frames", `They are left as they are. ${UNSAVED}`],
  partly: ["Some saved frames cannot be read", "They are left as they are, and the others work."],
  unavailable: ["The browser does not let the console save frames", UNSAVED],
} as const;

export function StorageNotice({ workspace: { saved, frames } }: { workspace: Workspace }) {
  const trouble = saved.trouble.value;
  const open = () => frames.value.filter((one) => one.frame.value).map((one) => one.settings.value);
  return (
    trouble && (
      <Notice tone="warn" title={TROUBLES[trouble][0]}>
        <p>
          {TROUBLES[trouble][1]} Their key in <code>localStorage</code> is <code>{saved.key}</code>.
        </p>
        {trouble === "damaged" && (
          <button onClick={() => saved.setAside(open())}>Keep a copy, and begin anew</button>
        )}
      </Notice>
    )
  );
}
