// The gauges and controls, and the two loops that ask the program for its state and its latest field.
import { View, colour, decode } from "./view.js";

const FLAG_NAMES = ["measured", "replaced", "no signal", "masked"];
const STATE_INTERVAL = 250; // ms
const FRAME_INTERVAL = 50;
const HISTORY = 60000 / STATE_INTERVAL;

const $ = (id) => document.getElementById(id);
const say = (id, text) => ($(id).textContent = text);
const press = (button, pressed) => button.setAttribute("aria-pressed", pressed);
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const number = (value) => (Number.isFinite(value) ? value.toPrecision(3).replace("-", "−") : "–");

const view = new View($("view"));
const history = [];
let state = {};
let drawing = false;
let pointer = null;
let refusal = "";
let lastField = { count: 0, at: 0 };

function showStatus(word) {
  say("status", word);
  $("status").dataset.state = word;
}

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
  for (const button of $("presets").children) {
    press(button, button.dataset.preset === state.preset);
    button.disabled = !state.preset || state.recording || state.ended;
  }
  for (const id of ["pause", "record", "draw"]) $(id).disabled = state.ended;
  $("clear").disabled = state.ended || state.polygons.length === 0;
  press($("pause"), state.paused);
  press($("record"), state.recording);
  say("pause", state.paused ? "Resume" : "Pause");
  say("record", state.recording ? "Stop" : "Record");
  say("file", state.file && `${state.file}: ${state.recorded} fields`);
  say("message", state.message || refusal);
  $("message").hidden = !(state.message || refusal);
  view.polygons = state.polygons;
}

function showHistory() {
  history.push(state.fields > 0 ? state.valid : NaN);
  if (history.length > HISTORY) history.shift();
  const { width, height } = $("history");
  const context = $("history").getContext("2d");
  context.clearRect(0, 0, width, height);
  context.beginPath();
  history.forEach((share, k) => context.lineTo(width * (1 - (history.length - 1 - k) / HISTORY), 8 + (height - 16) * (1 - share)));
  context.lineWidth = 3;
  context.strokeStyle = "#5fd39a";
  context.stroke();
}

function showKey() {
  const { shot, layer } = view;
  for (const button of $("layers").children) press(button, button.dataset.layer === layer);
  $("key").style.visibility = shot && layer !== "image" ? "visible" : "hidden";
  if (!shot) return;
  const context = $("key-bar").getContext("2d");
  for (let k = 0; k < 256; k++) {
    context.fillStyle = `rgb(${colour(layer, k / 255)})`;
    context.fillRect(k, 0, 1, 1);
  }
  say("key-label", layer === "speed" ? `Speed, ${shot.length}/${shot.time}` : `Vorticity, 1/${shot.time}`);
  view.range().forEach((value, end) => say(end ? "key-high" : "key-low", number(value)));
}

function showProbe() {
  const { shot } = view;
  for (const value of $("probe").querySelectorAll("dd")) value.textContent = "–";
  if (!shot || !pointer) return;
  const column = Math.round((pointer[0] - shot.x0) / shot.spacing);
  const row = Math.round((pointer[1] - shot.y0) / shot.spacing);
  if (column < 0 || row < 0 || column >= shot.columns || row >= shot.rows) return;
  const k = row * shot.columns + column;
  const y = shot.y0 + row * shot.spacing;
  const position = (pixels) => `${Number((shot.scale * pixels).toPrecision(5))} ${shot.length}`;
  say("at-x", position(shot.x0 + column * shot.spacing));
  say("at-y", position(shot.ySign > 0 ? y : shot.height - 1 - y));
  for (const name of ["u", "v"]) say(`at-${name}`, `${number(shot[name][k])} ${shot.length}/${shot.time}`);
  say("at-vorticity", `${number(shot.vorticity[k])} /${shot.time}`);
  say("at-flag", FLAG_NAMES[shot.flag[k]]);
}

async function control(wishes) {
  const headers = { "Content-Type": "application/json" };
  const response = await fetch("control", { method: "POST", headers, body: JSON.stringify(wishes) });
  refusal = response.ok ? "" : await response.text();
  showState(response.ok ? await response.json() : state);
  view.draw();
}

function setDrawing(on) {
  if (!on && view.sketch.length >= 3) control({ polygons: [...state.polygons, view.sketch] });
  drawing = on;
  view.sketch = [];
  press($("draw"), on);
  say("draw", on ? "Finish" : "Draw");
  say("draw-hint", on ? "Click its corners. Esc cancels." : "");
  view.draw();
}

for (const button of $("layers").children) {
  button.onclick = () => {
    view.layer = button.dataset.layer;
    view.draw();
    showKey();
  };
}
for (const name of ["arrows", "flags"]) {
  $(name).onclick = () => {
    press($(name), (view[name] = !view[name]));
    view.draw();
  };
}
for (const button of $("presets").children) button.onclick = () => control({ preset: button.dataset.preset });
$("pause").onclick = () => control({ paused: !state.paused });
$("record").onclick = () => control({ recording: !state.recording });
$("clear").onclick = () => control({ polygons: [] });
$("draw").onclick = () => setDrawing(!drawing);
$("view").onclick = (event) => {
  if (!drawing || !view.shot) return;
  view.sketch.push(view.toFrame(event));
  view.draw();
};
$("view").ondblclick = () => setDrawing(false);
$("view").onpointermove = $("view").onpointerleave = (event) => {
  pointer = view.shot && event.type === "pointermove" ? view.toFrame(event) : null;
  showProbe();
};
onkeydown = (event) => {
  if (event.key !== "Escape") return;
  view.sketch = [];
  setDrawing(false);
};
onresize = () => view.draw();

/** One request at a time, so that a slow browser only skips fields. */
async function repeat(interval, step) {
  while (!state.ended) {
    const pause = sleep(interval);
    await step().catch(() => state.ended || showStatus("Disconnected"));
    await pause;
  }
}

showKey();
repeat(STATE_INTERVAL, async () => {
  showState(await (await fetch("state")).json());
  showHistory();
});
repeat(FRAME_INTERVAL, async () => {
  if (document.hidden) return;
  const response = await fetch(`frame?after=${view.shot?.serial ?? 0}`);
  if (response.status !== 200) return;
  view.show(decode(await response.arrayBuffer()));
  showKey();
  showProbe();
});
