import assert from "node:assert/strict";
import { test } from "node:test";
import { ViewServer } from "../src/apps/ViewServer";

test("a view's lookup follows an empty cursor once, and stops if the server refuses it", async () => {
  const first = { resources: [], nextCursor: "" };
  const lookUp = async (secondPage) => {
    let requests = 0;
    const listResources = async (page) => (requests++, page ? secondPage() : first);
    const found = await new ViewServer({ listResources }, { name: "show" }).findResource("ui://a");
    return [found, requests];
  };
  const resource = { uri: "ui://a" };

  assert.deepEqual(await lookUp(() => ({ resources: [resource] })), [resource, 2]);
  assert.deepEqual(await lookUp(() => first), [undefined, 2]);
  assert.deepEqual(await lookUp(() => Promise.reject(new Error("Bad cursor"))), [undefined, 2]);
});
