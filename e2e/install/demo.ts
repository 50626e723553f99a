import { openPage } from "../support/browser";
import { LISTENING } from "./programs";

/** Calls the server of a running demo, publishes its frame as `pi`, and returns the gateway's URL. */
export async function publishDemoFrame(t, browser, demo) {
  const url = await demo.printed(LISTENING);
  const page = await openPage(t, browser, await demo.printed(/Open the demo at (\S+)\n/));
  await page
    .getByRole("form", { name: "count_primes" })
    .getByRole("button", { name: "Call" })
    .click();
  await page.getByText("There are 78498 primes below 1000000.").waitFor();

  await page.frameLocator("#pi-frame iframe").getByRole("button", { name: "Save" }).click();
  await page.getByText(`published it at ${url}/mcp/pi`).waitFor();
  return url;
}
