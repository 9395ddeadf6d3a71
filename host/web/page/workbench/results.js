// The panel of a stored result: a line, a point or an area to read it at, and exports. Each is a call of `plot`.

import { $, $dialog, $image, $input, buttonsIn, capital, fill, press, say } from "../dom.js";
import { TOOL_COLOUR } from "../editor.js";
import { positionOf } from "../field.js";
import { ask, attempt, latest, plainly } from "./api.js";
import { chooseFiles, wordOf } from "./dialogs.js";
import { editor, forgetResult, isBusy, shown, view, want, watchers, wish } from "./display.js";
import { act, listeners, state } from "./store.js";
import { perform, showTask, termsOf } from "./tasks.js";

/**
 * @typedef {import("../field.js").Point} Point
 * @typedef {import("./store.js").Settings} Settings
 */

/** @type {Record<string, import("../editor.js").Kind>} */
const KINDS = { profile: "line", point: "point", area: "polygon" };

/** @type {{name: string, points: Point[]} | null} */
let probe = null;
let asked = ""; // the settings of the reading that is shown or on its way
let named = ""; // the result that the exports' name was proposed for

/** @param {string} path */
export async function openResult(path) {
  await act("open", { path });
  [probe, asked] = [null, ""];
  forgetResult();
  await want({ tab: "results" });
}

export async function chooseResult() {
  const [path] = await chooseFiles("A result, or a run's folder", "result");
  if (path) await openResult(path);
}

/** @returns {Settings} */
const ofField = () => ({ result: [state.result?.path ?? ""], field: wish.mean ? undefined : [String(wish.step + 1)] });

/** @returns {Settings} */
function ofProbe() {
  const { field } = shown;
  if (!probe || !field) return {};
  const places = { [probe.name]: probe.points.flatMap((point) => positionOf(field, point)).map(wordOf) };
  if (probe.name === "point")
    return { ...ofField(), ...places, field: undefined, spectrum: $input("spectrum").checked ? ["true"] : undefined };
  return { ...ofField(), ...places, quantity: probe.name === "area" || $input("coloured").checked ? [field.quantity] : undefined };
}

/** @returns {Settings} */
const ofFigure = () => ({
  quantity: [shown.field?.quantity ?? "speed"],
  limits: view.limits.map((limit) => String(Number(limit.toPrecision(6)))),
  streamlines: wish.streamlines ? ["true"] : undefined,
  "no-arrows": view.layers.arrows ? undefined : ["true"],
});

/** @param {{svg: string, facts: string[][]}} reading */
function showReading({ svg, facts }) {
  $("enlarge").hidden = !svg;
  if (svg) $image("graph").src = $image("large-graph").src = `data:image/svg+xml,${encodeURIComponent(svg)}`;
  fill($("probe-facts"), facts, () => termsOf(facts));
}

async function read() {
  const settings = ofProbe();
  const key = JSON.stringify(settings);
  if (key === asked) return;
  asked = key;
  if (!probe || probe.name === "point") showReading({ svg: "", facts: probe ? [["reading", "every field…"]] : [] });
  if (!probe) return;
  const reading = await ask("probe", { settings }).catch((fault) => ({ svg: "", facts: [["no reading", plainly(fault)]] }));
  if (key === asked) showReading(reading);
}

const readInTurn = latest(read);

function show() {
  if (wish.tab !== "results") return;
  for (const button of buttonsIn("probes")) press(button, button.dataset.probe === (editor.tool ?? probe)?.name);
  for (const id of ["probing", "exporting"]) $(id).hidden = !state.result;
  $("spectrum-choice").hidden = probe?.name !== "point";
  $("coloured-choice").hidden = probe?.name !== "profile";
  for (const button of buttonsIn("export-probe")) button.disabled = !probe || state.export.status === "running";
  for (const button of buttonsIn("export-field"))
    button.disabled = state.export.status === "running" || (button.dataset.format === "mp4" && state.result?.fields === 1);
  if (isBusy()) return;
  // A time series may take long, and the program gives it up for a later one.
  if (probe?.name === "point") read();
  else readInTurn();
}

/**
 * Points beyond the field's edge move onto it.
 * @param {string} name
 * @param {Point[]} points
 */
function place(name, points) {
  if (!shown.field) return;
  const { x0, y0, spacing, columns, rows } = shown.field;
  /** @type {(at: number, first: number, count: number) => number} */
  const within = (at, first, count) => Math.min(Math.max(Math.round(at), first), first + spacing * (count - 1));
  probe = { name, points: points.map(([x, y]) => [within(x, x0, columns), within(y, y0, rows)]) };
  show();
  view.draw();
}

/** @returns {import("../editor.js").Shape[]} */
export function probeShapes() {
  if (!probe) return [];
  const { name, points } = probe;
  const remove = () => {
    probe = null;
    show();
  };
  return [{ name, kind: KINDS[name], points, colour: TOOL_COLOUR, change: (moved) => place(name, moved), remove }];
}

/**
 * @param {string} ending of the file's name
 * @param {Settings} settings
 */
const exportAs = (ending, settings) => perform("export", { ...settings, output: [$input("export-name").value.trim() + ending] });

watchers.push(show);
editor.listeners.push(show);
listeners.push(() => {
  const path = state.result?.path ?? "";
  say("open-result", path === "." ? "This folder" : path || "Open a result…");
  say("result-caution", state.result?.caution ? `${capital(state.result.caution)}.` : "");
  if (path !== named) $input("export-name").value = `figures/${path.match(/([^/.]+)[^/]*\/*$/)?.[1] ?? "run"}`;
  named = path;
  showTask("export", "Download it");
  $("cancel-export").hidden = state.export.status !== "running";
});

for (const button of buttonsIn("probes")) {
  const name = button.dataset.probe ?? "";
  button.onclick = () => editor.toggle({ name, kind: KINDS[name], done: (points) => place(name, points) });
}
for (const button of buttonsIn("export-field")) {
  const { format } = button.dataset;
  const look = () => (format === "csv" ? { quantity: ofFigure().quantity } : ofFigure());
  button.onclick = attempt(() => exportAs(`.${format}`, { ...ofField(), ...look(), ...(format === "mp4" ? { field: undefined } : {}) }));
}
for (const button of buttonsIn("export-probe")) {
  button.onclick = attempt(() => {
    const settings = ofProbe();
    const name = settings.spectrum ? "spectrum" : probe?.name;
    return exportAs(`-${name}.${button.dataset.format}`, { ...(settings.area ? ofFigure() : {}), ...settings });
  });
}
$("spectrum").onchange = $("coloured").onchange = show;
$("enlarge").hidden = true;
$("enlarge").onclick = () => $dialog("large").showModal();
$("open-result").onclick = attempt(chooseResult);
$("cancel-export").onclick = attempt(() => act("cancel", { task: "export" }));
