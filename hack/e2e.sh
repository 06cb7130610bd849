#!/usr/bin/env bash
# Runs test/e2e on a local Kubernetes that lasts only for the run, or, if
# E2E_KUBECONFIG names a file, on that cluster, which must be able to pull $IMAGE.
# Arguments go to the test program.
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh
image=${IMAGE:-eider:dev}

echo "Building the end-to-end tests." >&2
go test -c -tags e2e -o bin/e2e.test ./test/e2e
suite=("$PWD/bin/e2e.test" -test.v -test.timeout 15m -image "$image" "$@")

if [ -n "${E2E_KUBECONFIG:-}" ]; then
  hack/tools.sh kubectl helm
  PATH=$PWD/bin/tools:$PATH exec "${suite[@]}" -kubeconfig "$E2E_KUBECONFIG"
fi

hack/kube/prepare.sh
hack/image.sh "$image" bin/eider.tar ./cmd/eider ./cmd/eider-operator

export KUBE_NAME=e2e-$$
trap 'hack/kube.sh down' EXIT
trap 'exit 130' INT TERM HUP
hack/kube.sh up bin/eider.tar
hack/kube.sh exec "${suite[@]}" -kubeconfig "/var/lib/eider-kube-$KUBE_NAME/kubeconfig" -local || {
  status=$?
  hack/kube.sh logs >bin/e2e-kubernetes.log
  echo "The last lines from each Kubernetes component are in bin/e2e-kubernetes.log." >&2
  exit $status
}
