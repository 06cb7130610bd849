// Polls the broker that served the page, which asks the others.

import { charts, record } from "./charts.js";
import { html, named, show } from "./dom.js";
import { mesh } from "./mesh.js";
import { interpret } from "./model.js";
import { notices, verdict } from "./notices.js";
import { brokerTable, busiestTable, slowestTable } from "./tables.js";

const interval = 1000;
const timeout = 5000;

let cluster, heardAt;
let paused = false;

function showVerdict(tone, text) {
  show("verdict", html("span", { class: `mark ${tone}` }, text));
  document.title = `${text} · Eider`;
}

function render() {
  showVerdict(...verdict(cluster));
  show("outage");
  show("cluster", cluster.self.varz.cluster.name);
  show("source", "Seen from ", named(cluster.self.name), ` at ${heardAt}`);
  show("notices", notices(cluster));
  show("mesh", mesh(cluster));
  show("charts", charts());
  show("brokers", brokerTable(cluster));
  show("busiest", busiestTable(cluster));
  show("slowest", slowestTable(cluster));
}

function renderOutage() {
  showVerdict("bad", "Not answering");
  show("outage", html("p", { class: "notice bad" },
    html("b", { class: "mark bad" }, "This broker is not answering"),
    html("span", {}, cluster && `What you see is from ${heardAt}. `, "Still trying. A port-forward ends with its pod, and must be started again.")));
}

// ask returns null for no answer, which is also what a broker gives while it starts or stops.
async function ask() {
  try {
    const response = await fetch("clusterz", { cache: "no-store", signal: AbortSignal.timeout(timeout) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

async function poll() {
  const answer = await ask();
  if (paused) return;
  document.body.classList.toggle("stale", !answer);
  if (!answer) return renderOutage();
  cluster = interpret(answer, cluster);
  heardAt = new Date().toLocaleTimeString();
  record(cluster.totals);
  render();
}

async function loop() {
  try {
    if (!paused) await poll();
  } finally {
    setTimeout(loop, interval);
  }
}

document.getElementById("pause").addEventListener("click", () => {
  paused = !paused;
  show("pause", paused ? "Resume" : "Pause");
  if (paused) showVerdict("plain", "Paused");
});
loop();
