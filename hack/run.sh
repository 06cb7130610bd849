#!/usr/bin/env bash
# Runs three gossiping brokers on loopback until Ctrl-C.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh

echo "Building bin/eider. The first time takes about a minute."
go build -o bin/eider ./cmd/eider

pids=()
stop() {
  trap '' INT TERM
  kill -INT "${pids[@]}" 2>/dev/null || true
  wait
}
trap stop EXIT
trap 'exit 0' INT TERM

check_alive() {
  for pid in "${pids[@]}"; do
    kill -0 "$pid" 2>/dev/null || { echo "A broker has stopped; its reason is above." >&2; exit 1; }
  done
}

# Asks with bash alone, since curl may not be installed.
is_ready() (
  exec 3<>"/dev/tcp/127.0.0.1/$1" || exit
  printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3
  read -r -t 2 _ status _ <&3 && [ "$status" = 200 ]
) 2>/dev/null

for i in 0 1 2; do
  bin/eider -n "eider-$i" -a 127.0.0.1 -p $((4222 + i)) -m $((8222 + i)) \
    --cluster_name local --cluster "nats://127.0.0.1:$((6222 + i))" \
    --gossip "127.0.0.1:$((7946 + i))" --gossip_seeds 127.0.0.1:7946 \
    2> >(trap '' INT; while IFS= read -r line; do echo "eider-$i | $line"; done >&2) &
  pids+=($!)
done
for i in 0 1 2; do
  until check_alive && is_ready $((8222 + i)); do sleep 0.1; done
done
check_alive

cat <<'TEXT'

Three brokers are ready:
  nats://127.0.0.1:4222  nats://127.0.0.1:4223  nats://127.0.0.1:4224

In another terminal, send a request from one to a responder on another:
  go run ./examples/hello nats://127.0.0.1:4222 nats://127.0.0.1:4224

Ctrl-C ends them all.
TEXT
while sleep 1; do check_alive; done
