// Spells figures and states. A figure that is not known is a dash, never a zero.

const unknown = "–";
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });

export const count = (n) => (Number.isFinite(n) ? Math.round(n).toLocaleString("en") : unknown);

export const rate = (n) => (n >= 10000 ? compact.format(n) : count(n));

export const percent = (n) => (Number.isFinite(n) ? `${Math.round(n)}%` : unknown);

export const plural = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

export function bytes(n) {
  if (!Number.isFinite(n)) return unknown;
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  let unit = 0;
  for (; n >= 1000 && unit < units.length - 1; unit++) n /= 1024;
  return `${Number(n.toFixed(unit > 0 && n < 100 ? 1 : 0))} ${units[unit]}`;
}

// Each state has a word and a shape as well as a colour.
export const states = {
  ready: { word: "Ready", tone: "good" },
  starting: { word: "Starting", tone: "warn" },
  draining: { word: "Draining", tone: "warn" },
  stock: { word: "nats-server", tone: "plain" },
  silent: { word: "No answer", tone: "bad" },
  unreachable: { word: "No route", tone: "bad" },
};
