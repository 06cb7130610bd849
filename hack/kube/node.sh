#!/usr/bin/env bash
# Process 1 of the local Kubernetes: prepares the private namespaces and runs every component.
# hack/kube.sh starts it as `node.sh STATE_DIRECTORY CGROUP`.
set -euo pipefail
[ $$ = 1 ] || { echo "Use hack/kube.sh: outside its namespaces this script would reconfigure the host." >&2; exit 2; }
here=$(cd "$(dirname "$0")" && pwd)
state=$1 cgroup=$2
address=10.200.0.1 pod_range=10.244.0.0/24 service_range=10.96.0.0/16
cd "$state"

isolate_files() {
  local directory setting
  mount --make-rshared /
  # These paths are compiled into the components.
  for directory in /run /var/lib/cni /var/lib/kubelet /var/log/pods /var/log/containers; do
    mkdir -p $directory
    mount -t tmpfs tmpfs $directory
  done
  echo node >/proc/sys/kernel/hostname
  # The kubelet insists on setting these, and they are the whole host's. It gets copies.
  mkdir sysctl
  for setting in vm/overcommit_memory vm/panic_on_oom kernel/panic kernel/panic_on_oops kernel/keys/root_max{keys,bytes}; do
    [ -e "/proc/sys/$setting" ] || continue
    cat "/proc/sys/$setting" >"sysctl/${setting##*/}"
    mount --bind "sysctl/${setting##*/}" "/proc/sys/$setting"
  done
}

# A kubelet removes the pod cgroups that it does not know, so each cluster has a root of its own.
create_cgroups() {
  local hierarchy
  while read -r _ hierarchy _; do
    mkdir -p "$hierarchy/$cgroup"
    # A cgroup competes for the cores as one thread does, which is too little for thirty pods together.
    [ ! -e "$hierarchy/$cgroup/cpu.shares" ] || echo $((4 * 1024)) >"$hierarchy/$cgroup/cpu.shares"
  done < <(grep -E '^\S+ /sys/fs/cgroup\S* cgroup2? ' /proc/mounts)
}

create_network() {
  ip link set lo up
  ip link add node0 type bridge
  ip address add $address/24 dev node0
  ip link set node0 up
  # It leads nowhere, but a packet for a Service needs a route before it is rewritten.
  ip route add default dev node0
  echo 1 >/proc/sys/net/ipv4/ip_forward
}

write_config() {
  local template token
  token=$(openssl rand -hex 16)
  echo "$token,admin,admin,system:masters" >tokens.csv
  openssl genrsa -out service-accounts.key 2048
  # With this the API server proves to metrics-server on whose behalf it asks.
  openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=aggregator -keyout aggregator.key -out aggregator.crt
  mkdir cni
  for template in "$here"/config/*; do
    sed -e "s|@STATE@|$state|; s|@CGROUP@|$cgroup|; s|@ADDRESS@|$address|; s|@POD_RANGE@|$pod_range|; s|@TOKEN@|$token|" \
      "$template" >"${template##*/}"
  done
  mv pods.conflist cni/
}

# Linux shares the cores out by session, and in a single one the components would starve together on a busy host.
start() { setsid "$@" >"log/$1.log" 2>&1 & }

isolate_files
create_cgroups
create_network
write_config

start etcd --data-dir etcd
start containerd --config containerd.toml
start kube-apiserver --etcd-servers http://127.0.0.1:2379 --cert-dir certs --advertise-address $address \
  --service-cluster-ip-range $service_range --token-auth-file tokens.csv --authorization-mode RBAC \
  --service-account-key-file service-accounts.key --service-account-signing-key-file service-accounts.key \
  --service-account-issuer https://kubernetes.default.svc --kubelet-preferred-address-types InternalIP \
  --requestheader-client-ca-file aggregator.crt --requestheader-username-headers X-Remote-User \
  --requestheader-group-headers X-Remote-Group --requestheader-extra-headers-prefix X-Remote-Extra- \
  --proxy-client-cert-file aggregator.crt --proxy-client-key-file aggregator.key
# hack/kube.sh holds the deadline.
until kubectl get --raw /readyz >/dev/null 2>&1; do sleep 0.3; done
# The API server's own certificate comes first in this file, and its authority second.
sed '1,/END CERTIFICATE/d' certs/apiserver.crt >certs/ca.crt
start kube-controller-manager --kubeconfig kubeconfig --leader-elect=false \
  --service-account-private-key-file service-accounts.key --root-ca-file certs/ca.crt \
  --flex-volume-plugin-dir "$state/volume-plugins" --horizontal-pod-autoscaler-sync-period 3s
start kube-scheduler --kubeconfig kubeconfig --leader-elect=false
start kubelet --kubeconfig kubeconfig --config kubelet.yaml --node-ip $address --housekeeping-interval 5s
# The size of the conntrack table is the whole host's, so it is left alone.
start kube-proxy --kubeconfig kubeconfig --proxy-mode iptables --cluster-cidr $pod_range \
  --conntrack-max-per-core 0 --oom-score-adj 0
start coredns -conf Corefile
start metrics-server --kubeconfig kubeconfig --authentication-kubeconfig kubeconfig --authorization-kubeconfig kubeconfig \
  --authentication-skip-lookup --requestheader-client-ca-file aggregator.crt --cert-dir metrics-certs --secure-port 4443 \
  --kubelet-insecure-tls --kubelet-preferred-address-types InternalIP --metric-resolution 10s --kubelet-request-timeout 8s
kubectl apply -f metrics-api.yaml
# A cluster that lacks a component fails in confusing ways, so it ends with the first.
wait -n || true
echo "A component has ended, and the cluster with it."
