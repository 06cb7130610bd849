// The tables of brokers and of clients.

import { html, named } from "./dom.js";
import { bytes, count, percent, rate, states } from "./format.js";

const mostClients = 8;

// A column is its heading, its classes, and a function from a row to its cell. A narrow screen drops the "extra" ones.
function table(columns, rows) {
  return html("table", {},
    html("thead", {}, html("tr", {}, columns.map(([heading, kind]) => html("th", { scope: "col", class: kind }, heading)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, columns.map(([, kind, cell], i) =>
      i === 0 ? html("th", { scope: "row", class: kind }, cell(row)) : html("td", { class: kind }, cell(row)))))));
}

export function brokerTable({ brokers, missing }) {
  const routes = (b) => {
    const text = b.varz ? `${b.varz.remotes} of ${brokers.length - 1}` : count(undefined);
    return b.varz && missing.some((link) => link.a === b || link.b === b) ? html("span", { class: "mark bad" }, text) : text;
  };
  return table([
    ["Broker", "subject", (b) => html("div", {}, html("span", { class: "index" }, b.number), named(b.name))],
    ["State", "", (b) => html("span", { class: `mark ${states[b.state].tone}` }, states[b.state].word)],
    ["Clients", "figure", (b) => count(b.varz?.connections)],
    ["In/s", "figure", (b) => rate(b.rates?.in_msgs)],
    ["Out/s", "figure", (b) => rate(b.rates?.out_msgs)],
    ...(brokers.some((b) => b.eider?.nsq) ? [["Queue depth", "figure", (b) => count(b.eider?.nsq?.depth)]] : []),
    ["Routes", "figure extra", routes],
    ["Backlog", "figure extra", (b) => bytes(b.eider?.pending_bytes)],
    ["Cut as slow", "figure extra", (b) => count(b.varz?.slow_consumers)],
    ["CPU", "figure extra", (b) => percent(b.varz?.cpu)],
    ["Memory", "figure extra", (b) => bytes(b.varz?.mem)],
    ["Uptime", "figure extra", (b) => b.varz?.uptime ?? count(undefined)],
  ], brokers);
}

function clientTable(brokers, list, measure, columns, empty) {
  const rows = brokers.flatMap((broker) => broker[list].map((client) => ({ ...client, broker })));
  if (rows.length === 0) return html("p", { class: "empty" }, empty);
  return table([
    ["Client", "subject", (c) => [
      html("div", {}, named(c.name || "(no name)")),
      html("div", { class: "aside" }, named([`cid ${c.cid}`, c.ip, c.account].filter(Boolean).join(" · "))),
    ]],
    ["Broker", "place", (c) => named(c.broker.name)],
    ...columns,
  ], rows.sort((a, b) => measure(b) - measure(a)).slice(0, mostClients));
}

export const busiestTable = ({ brokers }) => clientTable(brokers, "busiest", (c) => c.in_rate + c.out_rate, [
  ["Sends/s", "figure", (c) => rate(c.in_rate)],
  ["Gets/s", "figure", (c) => rate(c.out_rate)],
], "No client is sending or receiving.");

export const slowestTable = ({ brokers }) => clientTable(brokers, "slowest", (c) => c.pending_bytes, [
  ["Waiting", "figure", (c) => bytes(c.pending_bytes)],
  ["Of its limit", "figure", (c) => {
    const share = c.pending_bytes / c.broker.varz.max_pending;
    return [html("progress", { class: "extra", value: share, "aria-hidden": true }), percent(100 * share)];
  }],
], "Every client is keeping up.");
