# shellcheck shell=bash
# Sourced by everything that compiles. One set of flags lets the tools, the
# product and the linter share their build cache, most of which is Kubernetes.
export CGO_ENABLED=0
export GOFLAGS="-trimpath -buildvcs=false -gcflags=all=-dwarf=false"

# `go build` for programs that are shipped: stripped, and with $VERSION as their release.
go_build_release() {
  go build -ldflags "-s -w -X github.com/eider-mq/eider/internal/version.release=${VERSION:-dev}" "$@"
}
