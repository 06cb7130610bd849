package children

import (
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/intstr"
	corev1ac "k8s.io/client-go/applyconfigurations/core/v1"
)

// port is a listener of the broker, as its pod, its Services and its config all name it.
type port struct {
	name     string
	number   int32
	protocol corev1.Protocol
}

var (
	clientPort    = port{"client", 4222, corev1.ProtocolTCP}
	routePort     = port{"route", 6222, corev1.ProtocolTCP}
	monitorPort   = port{"monitor", 8222, corev1.ProtocolTCP}
	gossipPort    = port{"gossip", 7946, corev1.ProtocolTCP}
	gossipUDPPort = port{"gossip-udp", 7946, corev1.ProtocolUDP}

	brokerPorts = []port{clientPort, routePort, monitorPort, gossipPort, gossipUDPPort}
)

func (p port) onContainer() *corev1ac.ContainerPortApplyConfiguration {
	return corev1ac.ContainerPort().WithName(p.name).WithContainerPort(p.number).WithProtocol(p.protocol)
}

func (p port) onService() *corev1ac.ServicePortApplyConfiguration {
	return corev1ac.ServicePort().
		WithName(p.name).
		WithPort(p.number).
		WithProtocol(p.protocol).
		WithTargetPort(intstr.FromString(p.name))
}
