// Says in words what needs attention.

import { html, named } from "./dom.js";
import { count, plural, states } from "./format.js";

const day = 86400e3;
const expiryWarning = 14 * day;
const mostListed = 4;

const notice = (tone, title, ...text) =>
  html("p", { class: `notice ${tone}` }, html("b", { class: `mark ${tone}` }, title), ...text);

// about returns one notice for all the items, so that a large cluster does not fill the screen with them.
function about(tone, title, items, describe = (b) => [named(b.name)]) {
  const listed = items.slice(0, mostListed).flatMap((item, i) => [i > 0 && ", ", ...describe(item)]);
  const more = items.length > mostListed && ` and ${count(items.length - mostListed)} more`;
  return items.length > 0 && notice(tone, title, html("span", {}, listed, more));
}

function drain(broker) {
  const left = broker.varz.connections;
  // It accepts clients during its grace period, so there can be more than it began with.
  const from = Math.max(broker.connectionsAtDrain, left);
  const text = `${count(left)} of ${plural(from, "client")} still here`;
  return notice("warn", "Draining", named(broker.name),
    html("progress", { value: from ? 1 - left / from : 1, "aria-label": `Drain of ${broker.name}` }), html("span", {}, text));
}

function timeToExpiry(broker) {
  const times = Object.values(broker.eider?.certificate_expiry ?? {}).map(Date.parse);
  return times.length ? Math.min(...times) - Date.parse(broker.varz.now) : Infinity;
}

const inState = (brokers, state) => brokers.filter((b) => b.state === state);

export function notices({ brokers, missing }) {
  return [
    about("bad", "Missing routes", missing, ({ a, b }) => [named(a.name), " to ", named(b.name)]),
    about("bad", "No answer", inState(brokers, "silent")),
    about("bad", "Cannot reload", brokers.filter((b) => b.eider?.reload_failing)),
    about("warn", "Certificate", brokers.filter((b) => timeToExpiry(b) < expiryWarning), (b) => [
      named(b.name), timeToExpiry(b) > 0 ? ` expires within ${plural(Math.ceil(timeToExpiry(b) / day), "day")}` : " has expired",
    ]),
    about("warn", "Lost in moves", brokers.filter((b) => b.eider?.handover.lost_msgs > 0), (b) => [
      `${plural(b.eider.handover.lost_msgs, "message")} at `, named(b.name), " since it started",
    ]),
    about("bad", "Store refuses messages", brokers.filter((b) => b.eider?.nsq?.store_failing)),
    about("warn", "Damage in the store", brokers.filter((b) => b.eider?.nsq?.damaged > 0)),
    about("warn", "Retiring", brokers.filter((b) => b.eider?.nsq?.retiring), ({ name, eider: { nsq } }) => [
      named(name), ` has ${plural(nsq.depth + nsq.in_flight + nsq.deferred, "message")} to give away`,
    ]),
    ...inState(brokers, "draining").map(drain),
  ];
}

// verdict returns the tone and the text of the one line that sums up the cluster.
export function verdict({ brokers, missing }) {
  const silent = inState(brokers, "silent").length;
  if (missing.length > 0 || brokers.some((b) => b.eider?.missing_routes > 0)) return ["bad", "Mesh incomplete"];
  if (silent > 0) return ["bad", `${plural(silent, "broker")} not answering`];
  if (brokers.some((b) => b.eider?.reload_failing)) return ["bad", "Configuration not loaded"];
  if (brokers.some((b) => b.eider?.nsq?.store_failing)) return ["bad", "Store refuses messages"];
  for (const state of ["draining", "starting"]) {
    const n = inState(brokers, state).length;
    if (n > 0) return ["warn", `${n} of ${plural(brokers.length, "broker")} ${states[state].word.toLowerCase()}`];
  }
  return ["good", `${plural(brokers.length, "broker")} ready`];
}
