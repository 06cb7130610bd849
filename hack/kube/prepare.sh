#!/usr/bin/env bash
# Installs and builds what the local Kubernetes runs on. Only missing system packages need root.
set -euo pipefail
cd "$(dirname "$0")/../.."
[ "$(uname)" = Linux ] || { echo "The local Kubernetes needs Linux." >&2; exit 1; }

cni_bridge=/usr/lib/cni/bridge
[ ! -x /opt/cni/bin/bridge ] || cni_bridge=/opt/cni/bin/bridge
hack/packages.sh runc=runc "$cni_bridge=containernetworking-plugins" iptables=iptables nft=nftables \
  conntrack=conntrack ip=iproute2 openssl=openssl unshare=util-linux mount=mount
hack/tools.sh etcd kube-apiserver kube-controller-manager kube-scheduler kubelet kube-proxy kubectl \
  containerd containerd-shim-runc-v2 ctr coredns metrics-server helm
hack/image.sh pause:local bin/pause.tar ./hack/kube/pause
