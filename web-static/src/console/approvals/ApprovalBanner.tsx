import { pluralize } from "../parts/Status";
import { href, route } from "../route";

/** Says on every other view that calls are waiting. It stays in sight when the page scrolls. */
export function ApprovalBanner({ count }: { count: number }) {
  if (count === 0 || route.value.view === "approvals") {
    return null;
  }
  return (
    <div class="notice warn approval-banner" role="alert">
      <strong>
        {pluralize(count, "call")} {count === 1 ? "waits" : "wait"} for your approval
      </strong>
      <a class="button primary" href={href({ view: "approvals" })}>
        Review
      </a>
    </div>
  );
}
