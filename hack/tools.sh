#!/usr/bin/env bash
# Builds pinned tools and links them into bin/tools.
#   hack/tools.sh kubectl helm
# Each directory under hack/tools is a module whose `tool` lines pin programs.
# Programs are cached outside the checkout, keyed by that module's files, so a
# fresh clone reuses them and a version change rebuilds them.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=hack/go-env.sh
. "$root/hack/go-env.sh"
cache=${EIDER_TOOL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/eider/tools}

# Sets module and package for the tool named $1.
locate() {
  case $1 in
    kube-apiserver | kube-controller-manager | kube-scheduler | kubelet | kube-proxy | kubectl)
      module=kubernetes package=k8s.io/kubernetes/cmd/$1 ;;
    containerd | containerd-shim-runc-v2 | ctr)
      module=containerd package=github.com/containerd/containerd/v2/cmd/$1 ;;
    etcd) module=etcd package=go.etcd.io/etcd/server/v3 ;;
    metrics-server) module=metrics-server package=. ;;
    helm) module=helm package=helm.sh/helm/v4/cmd/helm ;;
    coredns) module=coredns package=. ;;
    nats-server) module=nats-server package=github.com/nats-io/nats-server/v2 ;;
    nats) module=nats package=github.com/nats-io/natscli/nats ;;
    nsqd | nsqadmin | nsq_stat | nsq_tail | to_nsq) module=nsq package=github.com/nsqio/nsq/apps/$1 ;;
    controller-gen) module=controller-gen package=sigs.k8s.io/controller-tools/cmd/controller-gen ;;
    golangci-lint) module=golangci-lint package=github.com/golangci/golangci-lint/v2/cmd/golangci-lint ;;
    *) echo "hack/tools.sh: no tool is named $1" >&2; exit 2 ;;
  esac
}

# Kubernetes programs learn their version from the linker, and refuse to run without one.
kubernetes_version_flags() {
  local version major minor prefix=k8s.io/component-base/version
  version=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)
  IFS=. read -r major minor _ <<<"${version#v}"
  echo "-X $prefix.gitVersion=$version -X $prefix.gitMajor=$major -X $prefix.gitMinor=$minor"
}

mkdir -p "$root/bin/tools"
for tool in "$@"; do
  locate "$tool"
  cd "$root/hack/tools/$module"
  program=$cache/$module-$(cat ./* | cksum | cut -d' ' -f1)/$tool
  if [ ! -x "$program" ]; then
    echo "Building $tool from source. This happens once and can take several minutes." >&2
    ldflags="-s -w"
    [ "$module" != kubernetes ] || ldflags+=" $(kubernetes_version_flags)"
    mkdir -p "$(dirname "$program")"
    go build -ldflags "$ldflags" -o "$program.$$" "$package"
    mv "$program.$$" "$program"
  fi
  ln -sf "$program" "$root/bin/tools/$tool"
done
