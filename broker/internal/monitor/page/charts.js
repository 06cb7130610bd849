// Charts the cluster's totals since the page was opened.

import { html, svg } from "./dom.js";
import { bytes, count, rate } from "./format.js";

// The time axis takes the shortest of these, in seconds, that holds the history.
const spans = [15, 30, 60, 120, 300];
// A line is broken where no sample came for so many seconds.
const gap = 5;

const definitions = [
  { title: "Messages/s", spell: rate, series: [["in_msgs", "in"], ["out_msgs", "out"]] },
  { title: "Bytes/s", spell: bytes, series: [["in_bytes", "in"], ["out_bytes", "out"]] },
  { title: "Connections", spell: count, series: [["connections", ""]] },
  { title: "Backlog", spell: bytes, series: [["pending", ""]] },
];

const history = [];

export function record(totals) {
  const at = Date.now() / 1000;
  history.push({ at, ...totals });
  while (history[0].at < at - spans.at(-1)) history.shift();
}

// ceiling returns a round figure with some room above the peak.
function ceiling(peak, spell) {
  const least = Math.max(peak * 1.1, spell === bytes ? 1024 : 4);
  if (spell === bytes) return 2 ** Math.ceil(Math.log2(least));
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 4, 6, 8, 10].find((step) => step * power >= least);
}

// runsOf returns a field's unbroken stretches, as points in a box of 100 by 100.
function runsOf(field, span, top) {
  const runs = [];
  let last = -Infinity;
  for (const sample of history.filter((s) => s[field] !== undefined)) {
    if (sample.at - last > gap) runs.push([]);
    last = sample.at;
    runs.at(-1).push([100 - (100 * (history.at(-1).at - sample.at)) / span, 100 - (100 * sample[field]) / top]);
  }
  return runs;
}

function chart({ title, spell, series }, span) {
  const peak = Math.max(0, ...history.flatMap((sample) => series.map(([field]) => sample[field] ?? 0)));
  const top = ceiling(peak, spell);
  const period = span < 60 ? `${span} s` : `${span / 60} min`;
  const lines = series.flatMap(([field], i) => runsOf(field, span, top).flatMap((points) => [
    i === 0 && svg("path", { class: "area", d: `M${points[0][0]},100L${points.join("L")}V100Z` }),
    svg("path", { class: `series-${i}`, d: `M${points.join("L")}h0` }),
  ]));
  return html("section", { class: "chart" },
    html("h2", {}, title),
    html("p", { class: "figures" }, series.map(([field, label], i) => html("span", {},
      html("b", {}, spell(history.at(-1)[field])),
      label && [svg("svg", { width: 16, height: 8, "aria-hidden": true }, svg("path", { class: `series-${i}`, d: "M1 4H15" })), label]))),
    html("p", { class: "axis", "aria-hidden": true }, spell(top)),
    svg("svg", {
      class: "plot", viewBox: "0 0 100 100", preserveAspectRatio: "none",
      role: "img", "aria-label": `${title} over ${period}, at most ${spell(peak)}`,
    }, svg("path", { class: "grid", d: "M0 0H100M0 50H100M0 100H100" }), lines),
    html("p", { class: "axis", "aria-hidden": true }, html("span", {}, `${period} ago`), html("span", {}, "now")));
}

export function charts() {
  const span = spans.find((seconds) => seconds >= history.at(-1).at - history[0].at);
  return definitions.map((definition) => chart(definition, span));
}
