// The panel that runs the whole sequence.

import { $, $button } from "../dom.js";
import { attempt } from "./api.js";
import { choose, listed, mayReplace } from "./dialogs.js";
import { openResult } from "./results.js";
import { act, listeners, requireSetupAsShown, state, words } from "./store.js";
import { finished, showTask } from "./tasks.js";

/** @param {object} leave which holds for the set-up that was asked about */
async function again(leave) {
  await requireSetupAsShown();
  await finished("run", leave);
}

async function start() {
  await requireSetupAsShown();
  const { status, inTheWay, output } = await finished("run", {});
  if (status !== "would-replace") return;
  const others = inTheWay.filter((path) => path !== output);
  if (others.length === inTheWay.length || words("ensemble")[0] === "true") {
    if (await mayReplace(inTheWay)) await again({ overwrite: true });
    return;
  }
  const also = others.length ? ` Replacing them also replaces ${listed(others)}.` : "";
  const answer = await choose(`${output} holds earlier results.${also}`, ["Keep them", "Resume that run", "Replace them"]);
  if (answer === "Resume that run") await again({ resume: true });
  if (answer === "Replace them") await again({ overwrite: true });
}

listeners.push(() => {
  const { status, averaged, hasSkipped } = state.run;
  showTask("run", "Open the report");
  $button("start").disabled = status === "running" || words("frames").length === 0;
  $button("cancel-run").disabled = status !== "running";
  const isUnfinished = status === "cancelled" || (status === "failed" && averaged > 0) || (status === "done" && hasSkipped);
  $button("resume").disabled = !isUnfinished || words("ensemble")[0] === "true";
  $("see-results").hidden = status !== "done";
});

$("start").onclick = attempt(start);
$("cancel-run").onclick = attempt(() => act("cancel", { task: "run" }));
$("resume").onclick = attempt(() => again({ resume: true }));
$("see-results").onclick = attempt(() => openResult(state.run.output));
