// The workbench: its three tabs, its keys, and its start.

import { $, $button, $dialog, buttonsIn, say } from "../dom.js";
import "./advice.js";
import { attempt } from "./api.js";
import "./axes.js";
import "./cameras.js";
import { editor, refresh, view, want, watchers, wish } from "./display.js";
import { maskShapes } from "./masks.js";
import { chooseResult, openResult, probeShapes } from "./results.js";
import "./run.js";
import { chooseFrames } from "./setup.js";
import { act, announce, listeners, state, step, steps, words } from "./store.js";
import "./tools.js";

const ZOOM_STEP = 1.5;
/** @type {Record<string, string | undefined>} The button that each key presses. */
const KEYS = {
  ArrowLeft: "previous",
  ArrowRight: "next",
  " ": "play",
  b: "exposure",
  a: "arrows",
  s: "streamlines",
  f: "flags",
  0: "fit",
  1: "pixels",
  m: "draw-mask",
  r: "draw-region",
  "?": "help",
};

let drawnShapes = "";

function showTabs() {
  for (const tab of buttonsIn("tabs")) {
    tab.setAttribute("aria-selected", String(tab.dataset.tab === wish.tab));
    $(tab.dataset.tab ?? "").hidden = tab.dataset.tab !== wish.tab;
  }
  $("welcome").hidden = wish.tab === "results" ? state.result !== null : words("frames").length > 0;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const target = event.target instanceof Element ? event.target : document.body;
  const typing = target.closest("input:not([type=range], [type=checkbox]), dialog");
  if (typing || event.altKey) return;
  if (event.ctrlKey || event.metaKey) {
    const key = event.key.toLowerCase();
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    return $(key === "y" || event.shiftKey ? "redo" : "undo").click();
  }
  // A control keeps the keys that work it.
  const isArrow = event.key.startsWith("Arrow");
  if (target.closest("select") || (isArrow && (event.shiftKey || target.closest("input")))) return;
  if (event.key === " " && target.closest("button, input, a")) return;
  if (["+", "=", "-"].includes(event.key)) view.zoomBy(event.key === "-" ? 1 / ZOOM_STEP : ZOOM_STEP);
  const id = KEYS[event.key];
  if (!id || $(id).offsetParent === null) return;
  event.preventDefault();
  $(id).click();
}

editor.shapes = () => (wish.tab === "results" ? probeShapes() : wish.tab === "setup" ? maskShapes() : []);
watchers.push(showTabs);
listeners.push(() => {
  say("source", state.folder);
  for (const way of /** @type {const} */ (["undo", "redo"])) $button(way).disabled = steps[way].length === 0;
  // Painting takes a core where there is no GPU, so it waits for the field unless a shape has changed.
  const shapes = JSON.stringify(editor.shapes());
  if (shapes !== drawnShapes) view.draw();
  drawnShapes = shapes;
  refresh().then(() => view.draw());
});

for (const tab of buttonsIn("tabs")) {
  tab.onclick = attempt(() => {
    editor.cancel();
    return want({ tab: tab.dataset.tab });
  });
}
$("undo").onclick = attempt(() => step("undo"));
$("redo").onclick = attempt(() => step("redo"));
$("help").onclick = () => $dialog("keys").showModal();
$("welcome-frames").onclick = attempt(() => chooseFrames(0));
$("welcome-result").onclick = attempt(chooseResult);
$("example").onclick = attempt(async () => {
  $button("example").disabled = true;
  await want({ tab: "setup", quantity: "vorticity" });
  say("instruction", "Drawing the example's particles…");
  await act("example").finally(() => {
    $button("example").disabled = false;
    say("instruction", "");
  });
});
addEventListener("keydown", onKey);

wish.tab = ["running", "cancelled"].includes(state.run.status) ? "run" : state.result || state.waiting ? "results" : "setup";
announce();
if (state.waiting) attempt(openResult)(state.waiting);
