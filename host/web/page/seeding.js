// The live page's help in setting up: what the frames show, beside what is advisable.

import { $, make } from "./dom.js";

/** Each has its key, its label, a factor, and the advisable range. */
const ROWS = /** @type {const} */ ([
  ["diameter", "Particles, px", 1, 2, 4],
  ["density", "In 32 × 32 px", 1, 10, 40],
  ["saturated", "Saturated, %", 100, 0, 1],
  ["displacement", "Fastest shift, px", 1, 5, 15],
]);

const cells = ROWS.map(([key, label, , low, high]) => {
  const cell = Object.assign(make("td", "–"), { id: `seeding-${key}` });
  $("seeding").append(make("tr", Object.assign(make("th", label), { scope: "row" }), cell, make("td", `${low} to ${high}`)));
  return cell;
});

/** @param {Record<string, number | null>} seeding */
export function showSeeding(seeding) {
  ROWS.forEach(([key, , factor, low, high], k) => {
    const value = factor * (seeding[key] ?? NaN);
    cells[k].textContent = Number.isNaN(value) ? "–" : value.toFixed(1);
    cells[k].classList.toggle("low", value < low || value > high);
  });
}
