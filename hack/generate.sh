#!/usr/bin/env bash
# Writes the files that derive from the Go types: deep copies, the CRD, the RBAC rules and the API reference.
# With --check, writes nothing and fails if any of them is out of date.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh
hack/tools.sh controller-gen

fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
bin/tools/controller-gen object crd rbac:roleName=eider-operator paths=./api/... paths=./controllers/... \
  output:object:dir="$fresh/api/v1alpha1" output:crd:dir="$fresh/config/crd" output:rbac:dir="$fresh/config/rbac"
# A chart can read only its own files.
mkdir -p "$fresh/charts/eider-operator/generated"
cp "$fresh"/config/{crd,rbac}/* "$fresh/charts/eider-operator/generated"
mkdir "$fresh/docs"
go run ./api/internal/reference <"$fresh/config/crd/nats.eider.io_natsclusters.yaml" >"$fresh/docs/natscluster.md"

if [ "${1:-}" != --check ]; then
  cp -R "$fresh"/* .
  exit
fi
stale=0
while read -r file; do
  diff -u "$file" "$fresh/$file" || stale=1
done < <(cd "$fresh" && find . -type f)
[ $stale = 0 ] || { echo "Generated files are out of date: run make generate." >&2; exit 1; }
