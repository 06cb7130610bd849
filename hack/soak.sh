#!/usr/bin/env bash
# Runs test/soak. Arguments go to the test program, as in -duration 5m -seed 7.
# It tests $EIDER_BINARY, or else a new build. Logs and profiles stay in bin/soak.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh

dir=$(mktemp -d)
trap 'rm -rf "$dir"' EXIT
echo "Building. The first time takes about a minute."
if [ -z "${EIDER_BINARY:-}" ]; then
  export EIDER_BINARY=$dir/eider
  go build -o "$EIDER_BINARY" ./cmd/eider
fi
go test -c -tags soak -o "$dir/soak" ./test/soak

# With TMPDIR there, the stores are removed even after Ctrl-C.
TMPDIR=$dir "$dir/soak" -output "$PWD/bin/soak" "$@"
