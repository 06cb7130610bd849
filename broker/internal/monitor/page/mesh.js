// Draws the brokers on a ring, with a line for each pair.

import { html, svg } from "./dom.js";
import { count, plural, states } from "./format.js";

const [width, height] = [440, 300];
// With more brokers there is no room for names, so they go by their numbers in the table.
const mostNamed = 8;
const mostCrosses = 12;

function layOut(brokers) {
  const n = brokers.length;
  const crowded = n > mostNamed;
  const [rx, ry] = n === 1 ? [0, 0] : crowded ? [196, 134] : n <= 3 ? [130, 108] : [160, 92];
  // An even number is turned by half a step, which keeps labels off the sides.
  const first = -Math.PI / 2 - (n % 2 === 0 ? Math.PI / n : 0);
  const middle = height / 2 + (n === 3 ? 27 : 0);
  const places = new Map(brokers.map((b, i) => {
    const angle = first + (2 * Math.PI * i) / n;
    return [b, { x: width / 2 + rx * Math.cos(angle), y: middle + ry * Math.sin(angle), above: n > 2 && Math.sin(angle) < -0.01 }];
  }));
  return { places, crowded, radius: crowded ? Math.min(13, 340 / n) : 18 };
}

// The end of a name is kept, since that is where pods differ.
function shorten(name, most) {
  const letters = [...name];
  return letters.length > most ? `${letters.slice(0, 5).join("")}…${letters.slice(6 - most).join("")}` : name;
}

function node(broker, { places, crowded, radius: r }) {
  const { x, y, above } = places.get(broker);
  const { word, tone } = states[broker.state];
  const detail = broker.state === "ready" ? plural(broker.varz.connections, "client") : word;
  const top = above ? -r - 23 : r + 17;
  return svg("g", { class: `node ${tone}`, transform: `translate(${x} ${y})` },
    svg("title", {}, `${broker.name}: ${word}`),
    tone === "bad" ? svg("rect", { x: -r, y: -r, width: 2 * r, height: 2 * r, rx: 3 }) : svg("circle", { r }),
    svg("text", { class: "number", dy: "0.35em" }, broker.number),
    !crowded && [
      svg("text", { class: "label", y: top }, shorten(broker.name, places.size > 4 ? 14 : 22)),
      svg("text", { class: "detail", y: top + 15 }, detail),
    ]);
}

const between = (from, to, share) => ({ x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share });
const spell = ({ x, y }) => `${x} ${y}`;

function line({ a, b, state }, { places, crowded }, crossed) {
  const [from, to] = [places.get(a), places.get(b)];
  // On a crowded ring, a straight line between near neighbours would hide behind the brokers, so a missing one bows inwards.
  const bend = between(between(from, to, 0.5), { x: width / 2, y: height / 2 }, crowded && state === "missing" ? 0.8 : 0);
  // The cross is off the middle, where the ring's diameters all meet.
  const cross = between(between(from, bend, 0.42), between(bend, to, 0.42), 0.42);
  return svg("g", { class: `link ${state}` },
    state !== "up" && svg("title", {}, `${a.name} to ${b.name}: ${state}`),
    svg("path", { d: `M${spell(from)}Q${spell(bend)} ${spell(to)}` }),
    crossed && svg("path", { class: "cross", d: `M${spell(cross)}m-6-6l12 12m0-12l-12 12` }));
}

function key(state, text) {
  const sample = svg("svg", { width: 24, height: 8, class: `link ${state}`, "aria-hidden": true }, svg("path", { d: "M0 4H24" }));
  return html("span", {}, sample, text);
}

export function mesh({ brokers, links, missing }) {
  const layout = layOut(brokers);
  const [up, unknown] = ["up", "unknown"].map((state) => links.filter((link) => link.state === state));
  const summary = `${count(up.length)} of ${plural(links.length, "route")} up`;
  return [
    svg("svg", {
      viewBox: `0 0 ${width} ${height}`, class: layout.crowded ? "ring crowded" : "ring",
      role: "img", "aria-label": `${plural(brokers.length, "broker")}, ${summary}`,
    },
    [...up, ...unknown].map((link) => line(link, layout, false)),
    missing.map((link) => line(link, layout, missing.length <= mostCrosses)),
    brokers.map((broker) => node(broker, layout))),
    html("p", { class: "legend" },
      links.length ? key("up", summary) : "One broker, so no routes",
      missing.length > 0 && key("missing", `${count(missing.length)} missing`),
      unknown.length > 0 && key("unknown", `${count(unknown.length)} not reported`)),
  ];
}
