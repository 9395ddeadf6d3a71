// The live page's strip charts: u and v of each probe over the latest fields.

import { $, contextOf, make, number } from "./dom.js";

/** @typedef {Record<"time" | "u" | "v" | "sigma_u" | "sigma_v" | "vorticity" | "valid", (number | null)[]>} Chart */

const LINES = /** @type {const} */ ([["u", "#5cc8e8"], ["v", "#f2b84b"]]);
const [WIDTH, HEIGHT, MARGIN] = [520, 150, 8]; // of a canvas, which has two pixels for each of the page's

/**
 * @param {HTMLCanvasElement} canvas
 * @param {Chart} chart
 */
function draw(canvas, chart) {
  const context = contextOf(canvas);
  context.clearRect(0, 0, WIDTH, HEIGHT);
  const values = LINES.flatMap(([name]) => chart[name].flatMap((value) => value ?? []));
  if (values.length === 0) return;
  const times = chart.time.map(Number);
  const [low, high, seconds] = [Math.min(...values), Math.max(...values), times[times.length - 1] - times[0]];
  Object.assign(context, { lineWidth: 2, font: "20px system-ui", textAlign: "right" });
  LINES.forEach(([name, colour], line) => {
    context.beginPath();
    chart[name].forEach((value, k) => {
      if (value === null) return;
      const x = WIDTH * (times[k] - times[0]) / (seconds || 1);
      const y = MARGIN + (HEIGHT - 2 * MARGIN) * (high - value) / (high - low || 1);
      if (chart[name][k - 1] === null) context.moveTo(x, y);
      context.lineTo(x, y);
    });
    context.strokeStyle = context.fillStyle = colour;
    context.stroke();
    context.fillText(name, WIDTH - 30 + 22 * line, 22);
  });
  context.fillStyle = "#8f9cab";
  context.fillText(`${number(seconds, 2)} s`, WIDTH - MARGIN, HEIGHT - MARGIN);
  context.textAlign = "left";
  context.fillText(number(high), MARGIN, 22);
  context.fillText(number(low), MARGIN, HEIGHT - MARGIN);
}

/**
 * @param {Chart[]} charts
 * @param {{length: string, time: string}} units
 */
export function showCharts(charts, { length, time }) {
  if ($("charts").children.length !== charts.length) {
    const figure = () => make("figure", make("figcaption"), Object.assign(make("canvas"), { width: WIDTH, height: HEIGHT }));
    $("charts").replaceChildren(...charts.map(figure));
  }
  charts.forEach((chart, k) => {
    const last = (/** @type {keyof Chart} */ name) => chart[name][chart[name].length - 1] ?? NaN;
    const parts = LINES.map(([name]) => `${name} ${number(last(name))} ± ${number(last(`sigma_${name}`), 1)}`);
    $("charts").querySelectorAll("figcaption")[k].textContent =
      `${k + 1}: ${parts.join(", ")} ${length}/${time}; vorticity ${number(last("vorticity"), 2)} /${time}; ` +
      `${(100 * last("valid") || 0).toFixed(0)}% valid`;
    draw($("charts").querySelectorAll("canvas")[k], chart);
  });
}
