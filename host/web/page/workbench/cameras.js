// The set-up's cameras, and the dialog that calibrates one.

import { $, $button, $dialog, $image, $input, $select, fill, make, makeButton, say } from "../dom.js";
import { attempt, plainly } from "./api.js";
import { chooseFiles, nameOf, numberIn, wordOf } from "./dialogs.js";
import { act, change, isStereo, listeners, state, words } from "./store.js";
import { perform, showTask } from "./tasks.js";

const cameraKey = () => (isStereo() ? "cameras" : "camera");
const sideNames = () => (isStereo() ? ["left", "right"] : [""]);

let side = 0; // that is being calibrated
/** @type {string[]} */
let images = [];
let attempted = false; // since the dialog was opened

/**
 * With a camera, a scale would set the size of the dewarped pixels, so an earlier one goes.
 * @param {number} which
 * @param {string} path
 */
const setCamera = (which, path) => change({ [cameraKey()]: Object.assign([...words(cameraKey())], { [which]: path }), scale: [] });

/** @param {number} which */
function openCalibration(which) {
  const name = sideNames()[which];
  if (which !== side) images = [];
  [side, attempted] = [which, false];
  say("calibration-title", `Calibrate the ${name} camera`);
  $input("camera-file").value = `results/${name || "camera"}.json`;
  showCalibration();
  $dialog("calibration").showModal();
}

/**
 * @param {string} name
 * @param {number} which
 */
function rowOf(name, which) {
  const cameras = words(cameraKey());
  const what = `${name} camera`.trim();
  const pick = attempt(async () => {
    const [path] = await chooseFiles(`The file of the ${what}`, "camera");
    if (path) await setCamera(which, path);
  });
  const file = Object.assign(makeButton(cameras[which] ?? `Choose the ${what}…`, pick), { className: "file" });
  const opener = makeButton("Calibrate…", () => openCalibration(which));
  const cross = makeButton("×", attempt(() => change({ [cameraKey()]: cameras.slice(0, which) })));
  opener.setAttribute("aria-label", `Calibrate the ${what}`);
  cross.setAttribute("aria-label", `Do without the ${what}`);
  file.disabled = opener.disabled = which > cameras.length;
  cross.hidden = which !== cameras.length - 1;
  return Object.assign(make("div", file, cross, opener), { className: "row" });
}

function showCalibration() {
  const { status, facts } = state.calibration;
  const pictured = attempted && status !== "running" && facts.some(([label]) => label === "picture");
  say("target-images", images.length ? nameOf(images) : "Choose the target's images…");
  showTask("calibration", "");
  $("calibration-task").hidden = !attempted;
  $button("calibrate").disabled = images.length === 0 || status === "running";
  $button("use-camera").disabled = !attempted || status !== "done";
  $("calibration").classList.toggle("pictured", pictured);
  if (pictured && $("marks").hidden) $image("marks").src = `product/calibration?at=${Date.now()}`;
  $("marks").hidden = !pictured;
}

/** @param {string} id of a field with lengths in millimetres */
function metresIn(id) {
  const text = $input(id).value.trim();
  // Commas separate the positions if nothing else does, and are decimal marks otherwise.
  const parts = text.split(id === "z" && !/[\s;]/.test(text) ? "," : /,?[\s;]+/).filter(Boolean);
  return parts.map((part) => wordOf(numberIn(part) / 1000));
}

/** A fault is shown in the dialog, which covers the page's own message. */
async function calibrate() {
  $("calibration-fault").hidden = true;
  try {
    const settings = {
      frames: images,
      target: [$select("target").value],
      pitch: metresIn("pitch"),
      z: metresIn("z"),
      "level-step": metresIn("level-step"),
      behind: $input("behind").checked ? ["true"] : [],
      output: [$input("camera-file").value.trim()],
    };
    $("marks").hidden = true;
    attempted = true;
    await perform("calibration", Object.fromEntries(Object.entries(settings).filter(([, given]) => given.length)));
  } catch (fault) {
    attempted = false;
    showCalibration();
    say("calibration-fault", plainly(fault));
    $("calibration-fault").hidden = false;
  }
}

listeners.push(() => {
  fill($("cameras"), [isStereo(), words(cameraKey())], () => sideNames().map(rowOf));
  $("sheet").hidden = !isStereo();
  showCalibration();
});

$("target-images").onclick = async () => {
  const paths = await chooseFiles("The target's images", "frames", { several: true, folder: true });
  if (paths.length) images = paths;
  showCalibration();
};
$("calibrate").onclick = calibrate;
$("close-calibration").onclick = () => $dialog("calibration").close();
$("calibration").onclose = () => state.calibration.status === "running" && act("cancel", { task: "calibration" });
$("use-camera").onclick = attempt(() => {
  $dialog("calibration").close();
  return setCamera(side, state.calibration.output);
});
