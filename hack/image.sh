#!/usr/bin/env bash
# Builds Go programs for Linux and packs them into an image archive. The first is the entry point.
#   hack/image.sh TAG bin/NAME.tar PACKAGE...
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh
tag=$1 archive=$2
shift 2

echo "Building the image $tag as $archive." >&2
arch=$(go env GOARCH)
GOOS=linux go_build_release -o bin/linux/ "$@"
# The packer runs here, whatever the architecture of the image.
GOARCH='' go -C hack/image build -o ../../bin/tools/image .
bin/tools/image -tag "$tag" -arch "$arch" -o "$archive" "${@/#*\//bin/linux/}"
