#!/usr/bin/env bash
# Runs test/faults: real brokers under network and process faults. Arguments go to the test
# program, as in -test.run Partition. It works in namespaces of its own, which end with it.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh
hack/packages.sh ip=iproute2 nft=nftables

# Built here, so that root needs no Go and leaves nothing in the build cache.
dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
go build -o "$dir/eider" ./cmd/eider
go test -c -tags faults -o "$dir/faults" ./test/faults

as_root=(env "PATH=$PATH:/usr/sbin:/sbin" "EIDER_BINARY=$dir/eider")
[ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
# The scenarios mostly wait, so many more can run at once than there are cores.
"${as_root[@]}" "$dir/faults" -test.v -test.parallel 16 -test.timeout 10m "$@" 2>&1 | { grep --line-buffered -v '^=== ' || true; }
