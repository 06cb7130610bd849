//go:build faults

package faults

import (
	"bytes"
	"encoding/binary"
	"net"
	"net/netip"

	"github.com/eider-mq/eider/internal/testkit"
)

// seedName stands for a Kubernetes headless Service.
const seedName = "seeds.eider.test"

// resolveTo sets the hosts that seedName resolves to. With none, the name does not exist.
func (n *network) resolveTo(hosts ...*host) { n.seeds.Store(&hosts) }

// serveNames runs a name server on the host's loopback. A hosts file would not do, since Go caches that.
func (n *network) serveNames(h *host) {
	var socket net.PacketConn
	testkit.Check(n.t, h.inside(func() (err error) {
		socket, err = net.ListenPacket("udp", "127.0.0.1:53")
		return err
	}))
	n.t.Cleanup(func() { _ = socket.Close() })
	go func() {
		query := make([]byte, 1500)
		for {
			size, asker, err := socket.ReadFrom(query)
			if err != nil {
				return
			}
			_, _ = socket.WriteTo(answer(query[:size], *n.seeds.Load()), asker) // it asks again
		}
	}()
}

// answer returns the DNS response to a query for A or AAAA records.
func answer(query []byte, hosts []*host) []byte {
	const header, typeAAAA, noSuchName = 12, 28, 3
	end := header + bytes.IndexByte(query[header:], 0) + 5
	typeAndClass := query[end-4 : end]
	response := append([]byte{query[0], query[1], 0x85, 0x80, 0, 1, 0, 0, 0, 0, 0, 0}, query[header:end]...)
	if len(hosts) == 0 {
		response[3] |= noSuchName
	}
	for _, h := range hosts {
		if ip := netip.MustParseAddr(h.ip); ip.Is6() == (binary.BigEndian.Uint16(typeAndClass) == typeAAAA) {
			response[7]++
			// The name is a pointer to the question's, and the time to live is zero.
			response = append(append(response, 0xc0, header), typeAndClass...)
			response = append(append(response, 0, 0, 0, 0, 0, byte(ip.BitLen()/8)), ip.AsSlice()...)
		}
	}
	return response
}
