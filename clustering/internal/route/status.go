package route

import "time"

// RTT returns the round-trip time to the peer, or zero if it is not known.
func (c *Conn) RTT() time.Duration { return c.socket.RTT() }
