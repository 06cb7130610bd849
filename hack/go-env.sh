# shellcheck shell=bash
# Sourced by everything that compiles. One set of flags lets the tools, the
# product and the linter share their build cache, most of which is Kubernetes.
export CGO_ENABLED=0
export GOFLAGS="-trimpath -buildvcs=false -gcflags=all=-dwarf=false"
