// Turns the answers of /clusterz into brokers, the links between them, and rates.

import { states } from "./format.js";

const byName = new Intl.Collator("en", { numeric: true });
const counters = ["in_msgs", "out_msgs", "in_bytes", "out_bytes"];

// A counter's change over a longer gap says little about now.
const longestGap = 15;

// ratesOf goes by the broker's own clock, since an answer may be late, or shared with an earlier request.
function ratesOf(varz, before) {
  if (!before?.varz) return undefined;
  const seconds = (Date.parse(varz.now) - Date.parse(before.varz.now)) / 1000;
  if (seconds <= 0) return before.rates;
  if (seconds > longestGap) return undefined;
  const [now, then] = [varz, before.varz].map((v) => (isEider(v) ? v.eider.clients : v));
  return Object.fromEntries(counters.map((name) => [name, Math.max(now[name] - then[name], 0) / seconds]));
}

const isEider = (varz) => Boolean(varz.eider?.state);

function answered(summary, last) {
  const { varz } = summary;
  const id = varz.server_id;
  const eider = isEider(varz) ? varz.eider : undefined;
  return {
    id, varz, eider,
    name: varz.server_name,
    state: eider && Object.hasOwn(states, eider.state) ? eider.state : "stock",
    peers: eider && new Map((summary.routes ?? []).map((route) => [route.remote_id, route.remote_name])),
    rates: ratesOf(varz, last?.brokers.find((b) => b.id === id)),
    connectionsAtDrain: summary.connections_at_drain,
    busiest: summary.busiest ?? [],
    slowest: summary.slowest ?? [],
  };
}

// absent returns the brokers that others know of, and that did not answer.
function absent(present, self, last) {
  const names = new Map();
  for (const member of present.flatMap((b) => b.eider?.gossip_members ?? [])) {
    names.set(member.server_id, last?.brokers.find((b) => b.id === member.server_id)?.name ?? member.route);
  }
  for (const [id, name] of present.flatMap((b) => [...(b.peers ?? [])])) names.set(id, name || id);
  for (const { id } of present) names.delete(id);
  return [...names].map(([id, name]) => ({
    id, name, state: self.peers.has(id) ? "silent" : "unreachable", busiest: [], slowest: [],
  }));
}

// A link is up if each end that lists its routes has it. With neither end's list, nobody can say.
function linkBetween(a, b) {
  const claims = [a.peers?.has(b.id), b.peers?.has(a.id)];
  return { a, b, state: claims.includes(false) ? "missing" : claims.includes(true) ? "up" : "unknown" };
}

function totalsOf(brokers) {
  const sum = (pick) => brokers.reduce((total, b) => total + (pick(b) ?? 0), 0);
  const rated = brokers.some((b) => b.rates);
  return {
    connections: sum((b) => b.varz?.connections),
    pending: sum((b) => b.eider?.pending_bytes),
    ...Object.fromEntries(counters.map((name) => [name, rated ? sum((b) => b.rates?.[name]) : undefined])),
  };
}

// interpret takes an answer, and what it returned for the one before.
export function interpret(answer, last) {
  const present = answer.brokers.map((summary) => answered(summary, last));
  const self = present.find((b) => b.id === answer.self);
  const brokers = [...present, ...absent(present, self, last)];
  brokers.sort((a, b) => byName.compare(a.name, b.name) || byName.compare(a.id, b.id));
  brokers.forEach((b, i) => (b.number = i)); // from zero, like a StatefulSet's pods
  const links = brokers.flatMap((a, i) => brokers.slice(i + 1).map((b) => linkBetween(a, b)));
  return { self, brokers, links, missing: links.filter((link) => link.state === "missing"), totals: totalsOf(brokers) };
}
