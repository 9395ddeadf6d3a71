// The panel of the set-up, but for its masks and cameras.

import { $, $input, $select, buttonsIn, press, say } from "../dom.js";
import { attempt, hasCode } from "./api.js";
import { askText, chooseFiles, mayReplace, nameOf, numberIn, wordOf } from "./dialogs.js";
import { editor, hasCameras, shown, want, watchers } from "./display.js";
import { act, change, isStereo, listeners, state, words } from "./store.js";

/** The settings that some control shows. A settings file may have others. */
const IN_PANEL = /^(frames|background|preset|polygon(-right)?|roi|cameras?)$/;
const OF_FRAMES = { pairing: [], step: [], range: [] };
const ONLY_PLANAR = { camera: [], acceleration: [], anchor: [], incompressible: [], "report-windows": [] };
const ONLY_STEREO = {
  cameras: [], "self-calibrate": [], "save-cameras": [], "polygon-right": [], "mask-right": [], "background-right": [],
};

/** Each of these holds one word, in the unit that it names, or is ticked. */
const fields = /** @type {(HTMLInputElement | HTMLSelectElement)[]} */ ([...document.querySelectorAll("[data-key]")]);

/** @type {Map<Element, symbol>} Each field's last edit, until the program has answered it. No older state may overwrite it. */
const edits = new Map();

/** @param {number} side */
export async function chooseFrames(side) {
  const title = isStereo() ? `The ${side ? "right" : "left"} camera's frames` : "A folder, a stack, a video, or some frames";
  const paths = await chooseFiles(title, "frames", { several: !isStereo(), folder: true });
  if (paths.length === 0) return;
  const frames = isStereo() ? Object.assign(words("frames").slice(0, 2), { [side]: paths[0] }) : paths;
  // A large folder takes a while, in which the user may go on to another tab.
  await Promise.all([change({ frames, ...OF_FRAMES }), want({ tab: "setup", pair: 0 })]);
}

/**
 * @param {HTMLSelectElement} select
 * @param {string} value which may be none of its own options
 */
function showChoice(select, value) {
  select.querySelector(".given")?.remove();
  if (![...select.options].some((option) => option.value === value))
    select.add(Object.assign(new Option(value, value), { className: "given" }));
  select.value = value;
}

function showFields() {
  for (const field of fields.filter((one) => !edits.has(one))) {
    const [word = ""] = words(field.dataset.key ?? "");
    const unit = Number(field.dataset.unit);
    if (field instanceof HTMLSelectElement) showChoice(field, word === "auto" || word === "down" ? "" : word);
    else if (field.type === "checkbox") field.checked = word === "true";
    else field.value = unit && Number(word) ? wordOf(Number(word) / unit) : word;
  }
  showChoice($select("background"), words("background")[0] ?? "");
  if (hasCameras()) $select("y-axis").value = "up";
  $select("y-axis").disabled = hasCameras();
  $input("step").disabled = words("pairing")[0] !== "consecutive";
}

function show() {
  const frames = words("frames");
  showFields();
  for (const button of buttonsIn("commands")) press(button, button.dataset.command === state.setup.command);
  for (const button of buttonsIn("presets")) press(button, button.dataset.preset === (words("preset")[0] ?? "balanced"));
  const half = Math.ceil(frames.length / 2);
  const [left, right] = isStereo() ? [frames.slice(0, half), frames.slice(half)] : [frames, []];
  say("frames-left", (isStereo() ? "Left: " : "") + (left.length ? nameOf(left) : "Choose frames…"));
  say("frames-right", `Right: ${right.length ? nameOf(right) : "Choose frames…"}`);
  Object.assign($("frames-right"), { hidden: !isStereo(), disabled: frames.length === 0 });
  const hasControl = (/** @type {string} */ key) => IN_PANEL.test(key) || fields.some((field) => field.dataset.key === key);
  const others = Object.keys(state.setup.settings).filter((key) => !hasControl(key));
  say("others", others.length ? `Also set: ${others.map((key) => `${key} = ${words(key)}`).join("; ")}` : "");
}

function showMarking() {
  press($("mark"), editor.tool?.name === "scale");
  $("mark").toggleAttribute("disabled", hasCameras() || !shown.picture);
}

/** @param {HTMLInputElement | HTMLSelectElement} field */
async function takeField(field) {
  const { key = "", unit } = field.dataset;
  const text = field instanceof HTMLInputElement && field.type === "checkbox" ? (field.checked ? "true" : "") : field.value.trim();
  const edit = edits.get(field);
  try {
    const word = unit && text && text !== "auto" ? wordOf(numberIn(text) * Number(unit)) : text;
    await change({ ...(key === "pairing" ? { step: [] } : {}), [key]: word ? [word] : [] });
  } finally {
    if (edits.get(field) === edit) edits.delete(field);
    showFields();
  }
}

/** @param {import("../field.js").Point[]} ends */
async function setScale([[x0, y0], [x1, y1]]) {
  const pixels = Math.hypot(x1 - x0, y1 - y0);
  const answer = await askText(`The line is ${pixels.toFixed(1)} px long. How many millimetres is that?`);
  if (answer) await change({ scale: [(1e-3 * numberIn(answer) / pixels).toPrecision(6)] });
}

async function save() {
  const path = await askText("Save the set-up as", "settings.toml");
  if (!path) return;
  await act("save", { path }).catch(async (fault) => {
    if (!hasCode(fault, "already-there")) throw fault;
    if (await mayReplace([path])) await act("save", { path, overwrite: true });
  });
}

listeners.push(show);
watchers.push(showMarking);
editor.listeners.push(showMarking);

for (const field of fields) {
  field.oninput = () => edits.set(field, Symbol());
  field.onchange = attempt(() => takeField(field));
}
for (const button of buttonsIn("presets")) button.onclick = attempt(() => change({ preset: [button.dataset.preset ?? ""] }));
for (const button of buttonsIn("commands")) {
  const { command } = button.dataset;
  button.onclick = attempt(async () => {
    if (command === state.setup.command) return;
    await change({ frames: words("frames").slice(0, 1), scale: [], ...ONLY_PLANAR, ...ONLY_STEREO }, { command });
    await want({ view: "measured" });
  });
}
$("frames-left").onclick = attempt(() => chooseFrames(0));
$("frames-right").onclick = attempt(() => chooseFrames(1));
$("background").onchange = attempt(async () => {
  const { value } = $select("background");
  const background = value === "/" ? await chooseFiles("An image without particles", "frames") : value ? [value] : [];
  await change(value === "/" && background.length === 0 ? {} : { background });
});
$("mark").onclick = () => editor.toggle({ name: "scale", kind: "line", done: attempt(setScale) });
$("save").onclick = attempt(save);
$("load").onclick = attempt(async () => {
  const [path] = await chooseFiles("A settings file", "settings");
  if (path) await act("load", { path });
});
