// Advice on the pair that is shown, beside the picture.

import { $, fill, sleep } from "../dom.js";
import { ask, latest } from "./api.js";
import { isBusy, shown, watchers, wish } from "./display.js";
import { state, words } from "./store.js";
import { articleOf } from "./tasks.js";
import { isPlaying } from "./toolbar.js";

/** @typedef {import("./store.js").Advice} Advice */

const REST = 150; // ms without a change, so that advice never delays a field

/** @type {Advice} */
const ON_PAIRING = {
  title: "The pairing is a guess",
  text: "The names do not show which frames belong together, so each is paired with the next, as in a video.",
  code: "guessed-pairing",
  remedy: { label: "They are double pulses: 1–2, 3–4", settings: { pairing: ["pairs"], step: [] } },
};

/** @type {{of: string, list: Advice[]}} */
let known = { of: "", list: [] };

const update = latest(async (isStale) => {
  await sleep(REST);
  if (isStale() || isBusy() || isPlaying()) return;
  const key = shown.source === "preview" ? JSON.stringify([state.setup, state.inputs, wish.pair]) : "";
  if (key !== known.of) known = { of: key, list: key ? await ask("hints", { index: wish.pair }).catch(() => []) : [] };
  const guessed = shown.guessedPairing === String(words("frames")) && words("pairing")[0] === "consecutive";
  const list = guessed ? [ON_PAIRING, ...known.list] : known.list;
  fill($("advice"), list, () => list.map(articleOf));
});

watchers.push(() => {
  $("advice").hidden = wish.tab !== "setup";
  update();
});
