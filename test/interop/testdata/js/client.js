// Exercises the JavaScript client against the broker at the URL given. It prints
// "ready for a restart" once, and ends with status 0 only if every check held.
import assert from "node:assert/strict";
import { connect, headers } from "@nats-io/transport-node";

const timeout = 20_000;
const nc = await connect({ servers: process.argv[2], timeout, maxReconnectAttempts: -1, reconnectTimeWait: 20 });

const news = nc.subscribe("news.*")[Symbol.asyncIterator]();
nc.subscribe("greet", { queue: "greeters", callback: (_, msg) => msg.respond(`hello ${msg.string()}`) });

async function exercise() {
  nc.publish("news.plain", "text");
  const { value: plain } = await news.next();
  assert.deepEqual([plain.subject, plain.string()], ["news.plain", "text"]);

  const sent = headers();
  sent.append("Colour", "red");
  sent.append("Colour", "green");
  nc.publish("news.headed", "body", { headers: sent });
  const { value: headed } = await news.next();
  assert.deepEqual([headed.headers.values("Colour"), headed.string()], [["red", "green"], "body"]);

  assert.equal((await nc.request("greet", "node", { timeout })).string(), "hello node");
  await assert.rejects(nc.request("nobody", "", { timeout }), /no responders/i);
}

await exercise();

const events = nc.status();
console.log("ready for a restart");
for await (const event of events) {
  if (event.type === "reconnect") break;
}

await exercise();
await nc.close();
