// The live page: its gauges and controls, and the loops that ask the program for what they show.

import { showCharts } from "./charts.js";
import { $, $button, $canvas, buttonsIn, contextOf, press, say, sleep } from "./dom.js";
import { Editor, INSTRUCTIONS, MASK_COLOUR, TOOL_COLOUR } from "./editor.js";
import { positionOf } from "./field.js";
import { unpack } from "./packet.js";
import { addReadout } from "./readout.js";
import { showSeeding } from "./seeding.js";
import { View } from "./view.js";

/**
 * @typedef {import("./field.js").Point} Point
 *
 * @typedef {object} State
 * @property {string} source
 * @property {string} hardware
 * @property {number} rate
 * @property {number} latency
 * @property {number} valid
 * @property {number} fields
 * @property {number} dropped
 * @property {number} lost
 * @property {boolean} paused
 * @property {string} preset
 * @property {Point[][]} polygons
 * @property {boolean} recording
 * @property {string} file
 * @property {number} recorded
 * @property {number[][]} probes Each has x, y and its radius, in the field's units.
 * @property {string} event The last one's file.
 * @property {boolean} keepsEvent
 * @property {number} averaged
 * @property {string} message
 * @property {boolean} ended
 *
 * @typedef {import("./field.js").Field & {serial: number, imageWidth: number, image: Uint8Array, speed: Float32Array,
 *   vorticity: Float32Array}} Shot
 */

const STATE_INTERVAL = 250; // ms
const FRAME_INTERVAL = 50;
const SEEDING_INTERVAL = 500;
const HISTORY = 60000 / STATE_INTERVAL;

const view = new View($canvas("view"));
const editor = new Editor(view);
/** @type {number[]} */
const shares = [];
const tops = { speed: 0, vorticity: 0 }; // of each colour scale
/** @type {State | undefined} */
let state;
/** @type {Shot | undefined} */
let shot;
let layer = "vorticity";
let showsMean = false;
let refusal = "";
let lastField = { count: 0, at: 0 };

/**
 * @param {ArrayBuffer} buffer
 * @returns {Shot}
 */
function decode(buffer) {
  /** @type {Shot} */
  const sent = unpack(buffer);
  return { ...sent, speed: sent.u.map((along, k) => Math.sqrt(along * along + sent.v[k] * sent.v[k])) };
}

/** @param {string} word */
function showStatus(word) {
  say("status", word);
  $("status").dataset.state = word;
}

/** @param {State} latest */
function showState(latest) {
  state = latest;
  if (state.fields !== lastField.count) lastField = { count: state.fields, at: performance.now() };
  const flowing = state.fields > 0 && performance.now() - lastField.at < Math.max(2000, 3000 / (state.rate || 1));
  const running = state.recording ? "Recording" : "Live";
  showStatus(state.ended ? "Ended" : state.paused ? "Paused" : flowing ? running : "Waiting");
  say("source", state.source);
  say("hardware", state.hardware);
  say("rate", (flowing && !state.paused ? state.rate : 0).toFixed(1));
  say("latency", (1000 * state.latency).toFixed(0));
  say("valid", (100 * state.valid).toFixed(1));
  say("dropped", state.dropped);
  say("lost", state.lost ? `pairs; ${state.lost} frames lost` : "pairs");
  $("valid").classList.toggle("low", state.valid < 0.9);
  $("dropped").classList.toggle("low", state.dropped + state.lost > 0);
  for (const button of buttonsIn("presets")) {
    press(button, button.dataset.preset === state.preset);
    button.disabled = !state.preset || state.recording || state.ended;
  }
  for (const id of ["pause", "record", "draw", "add-probe", "restart-mean"]) $button(id).disabled = state.ended;
  $button("clear").disabled = state.ended || state.polygons.length === 0;
  $button("clear-probes").disabled = state.ended || state.probes.length === 0;
  $button("event").disabled = state.ended || state.keepsEvent || state.fields === 0;
  press($("pause"), state.paused);
  press($("record"), state.recording);
  say("pause", state.paused ? "Resume" : "Pause");
  say("record", state.recording ? "Stop" : "Record");
  say("file", state.file && `${state.file}: ${state.recorded} fields`);
  say("event-file", state.event && `${state.keepsEvent ? "Keeping" : "Kept"} ${state.event}`);
  say("averaged", `The mean holds ${state.averaged} fields.`);
  say("message", state.message || refusal);
  $("message").hidden = !(state.message || refusal);
}

/** @param {number} share */
function showHistory(share) {
  shares.push(share);
  if (shares.length > HISTORY) shares.shift();
  const { width, height } = $canvas("history");
  const context = contextOf($canvas("history"));
  context.clearRect(0, 0, width, height);
  context.beginPath();
  shares.forEach((value, k) => context.lineTo(width * (1 - (shares.length - 1 - k) / HISTORY), 8 + (height - 16) * (1 - value)));
  context.lineWidth = 3;
  context.strokeStyle = "#5fd39a";
  context.stroke();
}

/**
 * The scales follow the flow slowly, so that the colours do not flicker.
 * @param {Shot} latest
 */
function followScales(latest) {
  for (const name of /** @type {const} */ (["speed", "vorticity"])) {
    const sample = latest[name].filter((value, k) => k % 7 === 0 && latest.flag[k] === 0 && !Number.isNaN(value));
    const high = sample.map(Math.abs).sort()[Math.floor(0.995 * sample.length)] ?? tops[name];
    const jumped = high > 2 * tops[name] || high < 0.3 * tops[name];
    tops[name] += (jumped ? 1 : 0.1) * (high - tops[name]);
  }
}

function showField() {
  for (const button of buttonsIn("layers")) press(button, button.dataset.layer === layer);
  if (!shot) return;
  const quantity = layer === "speed" ? layer : "vorticity";
  const top = tops[quantity] || 1;
  view.layers.colour = layer !== "image";
  view.limits = [quantity === "speed" ? 0 : -top, top];
  view.fast = tops.speed;
  view.setField({ ...shot, quantity, values: shot[quantity], unit: `${quantity === "speed" ? shot.length : 1}/${shot.time}` });
}

/** @param {Partial<State> | {event: true} | {restartMean: true}} wishes */
async function control(wishes) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch("control", { method: "POST", headers, body: JSON.stringify(wishes) });
  refusal = response.ok ? "" : await response.text();
  showState(response.ok ? await response.json() : state);
  view.draw();
}

const polygons = () => state?.polygons ?? [];
const probes = () => state?.probes ?? [];

/** @returns {import("./editor.js").Shape[]} */
const maskShapes = () =>
  polygons().map((points, index) => ({
    name: `Mask ${index + 1}`,
    kind: "polygon",
    points,
    colour: MASK_COLOUR,
    change: (moved) => control({ polygons: polygons().map((other, k) => (k === index ? moved : other)) }),
    remove: () => control({ polygons: polygons().filter((_, k) => k !== index) }),
  }));

/**
 * @param {Shot} field
 * @returns {import("./editor.js").Shape[]}
 */
const probeShapes = (field) =>
  probes().map(([x, y, radius], index) => ({
    name: `Probe ${index + 1}`,
    kind: "point",
    points: [[(x - field.originX) / field.scale, field.ySign * (y - field.originY) / field.scale]],
    colour: TOOL_COLOUR,
    change: ([at]) => control({ probes: probes().map((other, k) => (k === index ? [...positionOf(field, at), radius] : other)) }),
    remove: () => control({ probes: probes().filter((_, k) => k !== index) }),
  }));

editor.shapes = () => [...maskShapes(), ...(shot ? probeShapes(shot) : [])];
view.painters.push((context) => {
  if (!shot) return;
  const { scale } = shot;
  Object.assign(context, { font: `${14 / view.zoom}px system-ui`, fillStyle: TOOL_COLOUR, strokeStyle: TOOL_COLOUR });
  context.lineWidth = 1.6 / view.zoom;
  probeShapes(shot).forEach(({ points: [[x, y]] }, k) => {
    context.fillText(String(k + 1), x + 7 / view.zoom, y - 7 / view.zoom);
    context.beginPath();
    context.arc(x, y, probes()[k][2] / scale, 0, 2 * Math.PI);
    context.stroke();
  });
});
editor.listeners.push(() => {
  const draws = editor.tool?.name === "mask";
  press($("draw"), draws);
  press($("add-probe"), editor.tool?.name === "probe");
  say("draw", draws ? "Finish" : "Draw");
  say("draw-hint", draws ? INSTRUCTIONS.polygon : "");
});

for (const button of buttonsIn("layers")) {
  button.onclick = () => {
    layer = button.dataset.layer ?? layer;
    showField();
  };
}
for (const name of /** @type {const} */ (["arrows", "flags"])) {
  $(name).onclick = () => {
    press($(name), (view.layers[name] = !view.layers[name]));
    showField();
  };
}
for (const button of buttonsIn("presets")) button.onclick = () => control({ preset: button.dataset.preset });
$("pause").onclick = () => control({ paused: !state?.paused });
$("record").onclick = () => control({ recording: !state?.recording });
$("clear").onclick = () => control({ polygons: [] });
$("clear-probes").onclick = () => control({ probes: [] });
$("event").onclick = () => control({ event: true });
$("restart-mean").onclick = () => control({ restartMean: true });
$("mean").onclick = () => {
  press($("mean"), (showsMean = !showsMean));
  if (shot) shot.serial = 0; // so that it is asked for again, also in a pause
};
$("add-probe").onclick = () =>
  editor.toggle({ name: "probe", kind: "point", done: ([at]) => shot && control({ probes: [...probes(), [...positionOf(shot, at), 0]] }) });
$("fit").onclick = () => view.fit();
$("draw").onclick = () =>
  editor.toggle({ name: "mask", kind: "polygon", done: (points) => control({ polygons: [...polygons(), points] }) });

/**
 * One request at a time, so that a slow browser only skips fields.
 * @param {number} interval
 * @param {() => Promise<void>} step
 */
async function repeat(interval, step) {
  while (!state?.ended) {
    const pause = sleep(interval);
    await step().catch(() => state?.ended || showStatus("Disconnected"));
    await pause;
  }
}

addReadout(view, false);
showField();
repeat(STATE_INTERVAL, async () => {
  /** @type {State} */
  const latest = await (await fetch("state")).json();
  showState(latest);
  showHistory(latest.fields > 0 ? latest.valid : NaN);
});
repeat(STATE_INTERVAL, async () => {
  if (shot && !document.hidden) showCharts(probes().length > 0 ? await (await fetch("charts")).json() : [], shot);
});
repeat(SEEDING_INTERVAL, async () => {
  if (shot && !document.hidden) showSeeding(await (await fetch("seeding")).json());
});
repeat(FRAME_INTERVAL, async () => {
  if (document.hidden) return;
  const response = await fetch(`frame?after=${shot?.serial ?? 0}${showsMean ? "&mean" : ""}`);
  if (response.status !== 200) return;
  shot = decode(await response.arrayBuffer());
  followScales(shot);
  view.setPicture({ width: shot.width, height: shot.height, columns: shot.imageWidth, levels: shot.image, offset: 0, gain: 1 });
  showField();
});
