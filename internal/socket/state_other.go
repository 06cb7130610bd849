//go:build !linux

package socket

import "time"

// RTT is known only on Linux.
func (*Conn) RTT() time.Duration { return 0 }

// HasHungUp is known only on Linux.
func (*Conn) HasHungUp() bool { return false }
