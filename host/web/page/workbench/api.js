// Requests to the program, and their failures in the page.

import { $, say } from "../dom.js";
import { unpack } from "../packet.js";

const NO_CONTENT = 204;

/** The program's answer to a request that has failed. Its `code` tells the kind of failure. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {string} code
   */
  constructor(message, code) {
    super(IN_PAGE_TERMS[code] ?? message);
    this.code = code;
  }
}

/** @type {Record<string, string | undefined>} Messages in place of those that speak of the command line's units. */
const IN_PAGE_TERMS = {
  "no-interval": "The frames' files give no interval. Enter it as a number of milliseconds.",
};

/**
 * @param {unknown} fault
 * @param {string} code
 */
export const hasCode = (fault, code) => fault instanceof Refusal && fault.code === code;

/**
 * @param {string} route
 * @param {object} [body]
 */
async function send(route, body) {
  const posting = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(route, body ? posting : {}).catch(() => null);
  if (!response || response.status === 403)
    throw new Error("The workbench has ended. Start it again with eddyline open, and use the address that it prints.");
  if (!response.ok) throw new Refusal(await response.text(), response.headers.get("Error-Code") ?? "");
  return response;
}

/**
 * @param {string} route
 * @param {object} [body]
 */
export const ask = async (route, body) => (await send(route, body)).json();

/**
 * A frame or a field: its heading with its arrays, or null if there is none.
 * @param {string} route
 * @param {object} body
 */
export async function askPacket(route, body) {
  const response = await send(route, body);
  return response.status === NO_CONTENT ? null : unpack(await response.arrayBuffer());
}

/**
 * The program's words, with its options named as settings.
 * @param {unknown} fault an error or a text
 */
export const plainly = (fault) =>
  (fault instanceof Error ? fault.message : String(fault)).replace(/(?<=^|[ (])--([a-z][a-z-]+)/g, "“$1”");

const complaints = { action: "", view: "" };

/**
 * Shows why an action failed, or why the picture cannot be shown. An empty text takes that back.
 * @param {keyof complaints} about
 * @param {unknown} fault
 */
export function complain(about, fault) {
  complaints[about] = plainly(fault);
  say("message", complaints.action || complaints.view);
  $("message").hidden = !(complaints.action || complaints.view);
}

/**
 * Makes a handler of something that may fail.
 * @template {unknown[]} Arguments
 * @param {(...given: Arguments) => unknown} action
 * @returns {(...given: Arguments) => Promise<void>}
 */
export const attempt = (action) => async (...given) => {
  try {
    complain("action", "");
    await action(...given);
  } catch (fault) {
    complain("action", fault);
  }
};

/**
 * Runs `work` at most once at a time. However often it is asked for meanwhile, it then runs once more, so no stale work
 * is ever queued.
 * @param {(isStale: () => boolean) => Promise<void>} work it does not throw
 */
export function latest(work) {
  let [running, wanted] = [false, false];
  return async () => {
    wanted = true;
    if (running) return;
    running = true;
    while (wanted) {
      wanted = false;
      await work(() => wanted);
    }
    running = false;
  };
}
