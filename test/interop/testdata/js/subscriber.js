// Prints "subscribed", then "event BODY" for each message on events.*, with the client's default reconnects.
import { connect } from "@nats-io/transport-node";

const nc = await connect({ servers: process.argv[2], timeout: 20_000 });
nc.subscribe("events.*", { callback: (_, msg) => console.log(`event ${msg.string()}`) });
await nc.flush();
console.log("subscribed");
await nc.closed();
