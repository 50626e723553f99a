import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathWithoutJava, runScript, startScript } from "../install/shell";
import { scratch } from "../support/scratch";
import { isRunning, until } from "../support/until";
import { ASSISTANTS } from "./assistants";
import { startMockModel } from "./mockModel";

/** For an assistant and two JVMs to start on a busy machine. */
export const START_MS = 180_000;
const MAX_SEARCHES = 20;

/**
 * Sets an assistant up in an empty home, with none of this process's variables and no Java. Its
 * model, its proxy and its npm registry are the mock, so nothing leaves the machine.
 */
export async function setUpAssistant(t, name, cwd) {
  const assistant = ASSISTANTS[name];
  const model = await startMockModel(t);
  const [home, bin] = [scratch(), scratch()];
  symlinkSync(assistant.program, join(bin, name));
  const files = {
    ".npmrc": `registry=${model.url}\nupdate-notifier=false\nfetch-retries=0\n`,
    ...assistant.files(model.url),
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(home, path)), { recursive: true });
    writeFileSync(join(home, path), text);
  }
  const proxies = {
    http_proxy: model.url,
    https_proxy: model.url,
    all_proxy: model.url,
    no_proxy: "127.0.0.1,localhost",
  };
  const env = {
    HOME: home,
    TMPDIR: scratch(),
    PATH: [bin, pathWithoutJava].join(delimiter),
    NO_COLOR: "1",
    DO_NOT_TRACK: "1",
    ...proxies,
    ...Object.fromEntries(Object.entries(proxies).map(([key, url]) => [key.toUpperCase(), url])),
    ...assistant.env(model.url),
  };

  const transomHome = join(home, ".transom");
  mkdirSync(transomHome);
  const gatewayLog = () =>
    readdirSync(transomHome)
      .filter((file) => file.endsWith(".log"))
      .map((file) => readFileSync(join(transomHome, file), "utf8"))
      .join("");
  /** The gateways that this assistant has started, and that still run. */
  const gateways = () =>
    (gatewayLog().match(/(?<=, as process )\d+/g) ?? []).map(Number).filter(isRunning);
  async function stopGateway() {
    const pids = gateways();
    pids.forEach((pid) => process.kill(pid));
    await until("the gateway to end", () => !pids.some(isRunning), START_MS);
  }
  const conversations = [];
  t.after(async () => {
    await Promise.all(conversations.map(({ stop }) => stop()));
    await stopGateway();
  });

  return {
    run: (script) => runScript(t, script, { cwd, env }),
    start: (script) => startScript(t, script, { cwd, env }),
    gateways,
    stopGateway,
    /** Gives the assistant its prompt, and waits until it asks the model. */
    ask(script = assistant.ask) {
      conversations.push(startScript(t, script, { cwd, env }));
      return converse(conversations.at(-1), model.turns, gatewayLog);
    },
  };
}

/** Lets a test play the model. Between two of its steps, the assistant waits for a reply. */
async function converse(program, turns, gatewayLog) {
  const logs = () => `The assistant:\n${program.output}\nThe gateway:\n${gatewayLog()}`;
  async function nextTurn() {
    const asked = () => program.hasEnded || turns.length > 0;
    await until("a request to the model", asked, START_MS).catch(() => {});
    assert.ok(turns.length > 0, `The model was not asked. ${logs()}`);
    return turns.shift();
  }
  let turn = await nextTurn();
  // Each assistant puts a prefix of its own before a tool's name.
  const find = (name) => turn.tools.find((tool) => tool.name.endsWith(name));
  async function reply(tool, args) {
    turn.reply({ tool, args });
    turn = await nextTurn();
    return turn.result;
  }
  /**
   * Returns whether the model can call a tool. Claude Code offers one only after a search for it,
   * and tells the model to search again while a server is starting.
   */
  async function offers(name) {
    for (let count = 0; count < MAX_SEARCHES && !find(name) && find("ToolSearch"); count++) {
      if (!/still connecting/i.test(await reply(find("ToolSearch"), { query: name }))) {
        break;
      }
    }
    return find(name) !== undefined;
  }
  return {
    offers,
    /** Has the assistant call a tool, and returns the result as the model gets it. */
    async call(name, args) {
      assert.ok(await offers(name), `No ${name} is offered, after ${turn.result}. ${logs()}`);
      return reply(find(name), args);
    },
    /** Has the assistant ask the model again, by calling a tool that does not exist. */
    skipTurn: () => reply({ name: `no_such_tool_${Date.now()}` }, {}),
    async finish() {
      turn.reply({ text: "It is on the list." });
      assert.deepEqual(await program.closed, [0, null], logs());
      assert.match(program.output, /It is on the list\./);
    },
  };
}
