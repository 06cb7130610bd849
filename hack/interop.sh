#!/usr/bin/env bash
# Runs test/interop: eider beside nats-server, the Go, JavaScript and C clients against eider, and its status page in Chromium.
# Arguments go to `go test`. EIDER_BINARY names a program to test in place of a fresh build.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh

hack/packages.sh cc=build-essential node=nodejs npm=npm chromium=chromium
# The C client has no program to look for, so ask the compiler. No program is named nats.h.
cc -E -include nats/nats.h - </dev/null >/dev/null 2>&1 || hack/packages.sh nats.h=libnats-dev
hack/tools.sh nats-server nats nsqd nsqadmin nsq_stat nsq_tail to_nsq

js=test/interop/testdata/js
if [ ! $js/node_modules/.package-lock.json -nt $js/package-lock.json ]; then
  (cd $js && npm ci --ignore-scripts --no-audit --no-fund)
fi

# The tests mostly wait on sockets and timers, so more can run at once than there are cores.
PATH=$PWD/bin/tools:$PATH exec go test -tags interop -count 1 -parallel 6 ./test/interop "$@"
