// Package faults breaks the network and the processes of a cluster, and requires
// the mesh to be whole again within 10 s of each fault's end.
//
// Each broker is a real process in a network namespace of its own, and nftables
// makes the faults. The tests have the build tag faults and need root;
// hack/faults.sh installs what they need and runs them.
package faults
