#!/usr/bin/env bash
# Controls a one-node Kubernetes that lives in private Linux namespaces.
#   hack/kube.sh up [IMAGE.tar...]   start it, after hack/kube/prepare.sh
#   hack/kube.sh load IMAGE.tar...   add or replace images
#   hack/kube.sh exec COMMAND...     run a command in its network, with kubectl and helm set up
#   hack/kube.sh logs                print the end of each component's log
#   hack/kube.sh down                end it and remove its state
# KUBE_NAME tells several such clusters apart.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
name=${KUBE_NAME:-dev}
fail() { echo "hack/kube.sh: $*" >&2; exit 1; }
[[ $name =~ ^[a-z0-9-]+$ ]] || fail "KUBE_NAME may hold only lower-case letters, digits and hyphens"
[ "$(id -u)" = 0 ] || exec sudo env KUBE_NAME="$name" PATH="$PATH" "$0" "$@"

state=/var/lib/eider-kube-$name
cgroup=eider-kube-$name
export PATH=$root/bin/tools:$PATH:/usr/sbin:/sbin KUBECONFIG=$state/kubeconfig KUBECACHEDIR=$state/kubectl
# Nothing outside can be reached from the cluster's network, a proxy included.
unset HTTP_PROXY HTTPS_PROXY http_proxy https_proxy

# The command line is checked too, because a process id can pass to a stranger.
running() {
  [ -f "$state/pid" ] && grep -qzxF "$state" "/proc/$(<"$state/pid")/cmdline" 2>/dev/null
}

inside() { nsenter --target "$(<"$state/pid")" --net "$@"; }

# Waits until the command succeeds. $1 says what that means.
await() {
  local what=$1 deadline=$((SECONDS + 120))
  shift
  until "$@" >/dev/null 2>&1; do
    if ! running || [ $SECONDS -ge $deadline ]; then
      logs >&2
      fail "gave up waiting for $what"
    fi
    sleep 0.2
  done
}

up() {
  ! running || fail "the cluster $name is up already"
  down
  echo "Starting the local Kubernetes." >&2
  trap down EXIT
  trap 'exit 130' INT TERM HUP
  mkdir -m 700 "$state" "$state/log"
  # node.sh is process 1 of its namespace: when it ends, the kernel ends every component and pod.
  setsid unshare --net --mount --pid --uts --fork --kill-child --mount-proc \
    "$root/hack/kube/node.sh" "$state" "$cgroup" </dev/null >"$state/log/node.log" 2>&1 &
  echo $! >"$state/pid"
  disown
  # Until it has written this, the process may still be in the host's network.
  for _ in {1..100}; do [ ! -e "$state/log/etcd.log" ] || break; sleep 0.1; done
  await containerd test -S "$state/containerd.sock"
  load "$root/bin/pause.tar" "$@"
  await "the node" inside kubectl wait --for=condition=Ready --timeout=0 node/node
  await "the controllers" inside kubectl get serviceaccount/default configmap/kube-root-ca.crt
  await "the node to take pods" untainted
  await kube-proxy service_rules_written
  trap - EXIT
}

untainted() { [ "$(inside kubectl get node/node -o 'jsonpath=taints:{.spec.taints}')" = taints: ]; }

service_rules_written() { [[ $(inside iptables-save -t nat) == *default/kubernetes* ]]; }

load() {
  for archive in "$@"; do
    CONTAINERD_SUPPRESS_DEPRECATION_WARNINGS=true \
      ctr --address "$state/containerd.sock" --namespace k8s.io images import "$archive" >/dev/null
  done
}

logs() { tail -n 10 "$state"/log/*.log | cut -c -400; }

down() {
  # An impatient second Ctrl-C must not leave half a cluster.
  trap '' INT TERM HUP
  ! running || kill -KILL "$(<"$state/pid")"
  # A cgroup cannot go until its last process has.
  local deadline=$((SECONDS + 30))
  until ! running && remove_cgroups 2>/dev/null && rm -rf "$state" 2>/dev/null; do
    [ $SECONDS -lt $deadline ] || fail "could not remove $state and the cgroups named $cgroup"
    sleep 0.1
  done
  trap 'exit 130' INT TERM HUP
}

remove_cgroups() {
  local directory
  for directory in /sys/fs/cgroup/{,*/}"$cgroup"; do
    [ ! -d "$directory" ] || find "$directory" -depth -type d -delete || return
  done
}

case ${1:-} in
  up | down) "$@" ;;
  logs) logs ;;
  load | exec)
    running || fail "the cluster $name is not up: run make kube-up"
    [ "$1" != exec ] || exec nsenter --target "$(<"$state/pid")" --net "${@:2}"
    "$@"
    ;;
  *) fail "usage: up [IMAGE.tar...] | load IMAGE.tar... | exec COMMAND... | logs | down" ;;
esac
