import { TransomError } from "../TransomError";
import type { Mount } from "./framePeer";

/** Outside the body, where a framework that renders the page would not expect it. */
export const hidden: Mount = (iframe) => {
  iframe.style.display = "none";
  document.documentElement.append(iframe);
  return () => iframe.remove();
};

/** Shows a setup page in the container, or else in a modal dialog. */
export function visible(title: string, container?: Element): Mount {
  return (iframe, dismiss) => {
    iframe.title = title;
    iframe.style.cssText = "display:block;border:0;width:100%;height:26rem;max-height:85vh";
    if (container) {
      container.append(iframe);
      return () => iframe.remove();
    }
    const dialog = document.createElement("dialog");
    dialog.ariaLabel = title;
    dialog.style.cssText =
      "padding:0;border:0;border-radius:12px;width:30rem;box-shadow:0 8px 40px #0006";
    dialog.onclose = () =>
      dismiss(new TransomError("USER_CANCELLED", "The person cancelled the setup."));
    dialog.append(iframe);
    document.documentElement.append(dialog);
    dialog.showModal();
    return () => dialog.remove();
  };
}
