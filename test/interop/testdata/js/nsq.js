// Publishes at each nsqd address, and consumes through one lookupd address.
//   node nsq.js LOOKUPD NSQD...
import { once } from "node:events";
import nsq from "nsqjs";

const [lookupd, ...brokers] = process.argv.slice(2);
const wanted = new Set();

for (const broker of brokers) {
  const [host, port] = broker.split(":");
  const writer = new nsq.Writer(host, Number(port));
  writer.connect();
  await once(writer, "ready");
  const done = (resolve, reject) => (error) => (error ? reject(error) : resolve());
  const bodies = ["one", "two", "three", "later", "again"].map((word) => `${word} ${broker}`);
  await new Promise((...ends) => writer.publish("js", bodies[0], done(...ends)));
  await new Promise((...ends) => writer.publish("js", [bodies[1], bodies[2], bodies[4]], done(...ends)));
  await new Promise((...ends) => writer.deferPublish("js", [bodies[3]], 50, done(...ends)));
  bodies.forEach((body) => wanted.add(body));
  writer.close();
}

const reader = new nsq.Reader("js", "c", { lookupdHTTPAddresses: lookupd, deflate: true, maxInFlight: 3 });
reader.on("error", (error) => {
  throw error;
});
reader.on("message", (message) => {
  const body = message.body.toString();
  if (body.startsWith("again") && message.attempts === 1) {
    message.requeue(0, false);
    return;
  }
  message.touch();
  message.finish();
  if (!wanted.delete(body)) throw new Error(`did not expect ${body}`);
  if (wanted.size === 0) process.exit(0);
});
reader.connect();
