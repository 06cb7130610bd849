//go:build soak

package soak

import (
	"fmt"
	"testing"
	"time"
)

func printHeading() {
	fmt.Printf("%5s %7s %-9s %9s %8s", "round", "time", "style", "NATS", "NSQ")
	for _, g := range gauges {
		fmt.Printf("  %s", g.name)
	}
	fmt.Println()
}

func (s *soak) printProgress(elapsed time.Duration, style style) {
	delivered := s.planned.Delivered + s.killed.Delivered + s.spared.Delivered
	fmt.Printf("%5d %7v %-9s %9d %8d", len(s.samples), elapsed.Round(time.Second), style.name, delivered, s.nsq.Finished)
	for _, g := range gauges {
		fmt.Printf("  %*d", len(g.name), g.of(s.samples[len(s.samples)-1]))
	}
	fmt.Println()
}

func (s *soak) printTotals(t *testing.T) {
	v := s.anchor().now(t)
	fmt.Printf("\n%d kills, %d rolls and %d reloads. The anchor took %d NATS connections; %d clients moved to it, and %d away.\n",
		s.kills, s.rolls, s.generation, v.Accepted, v.Eider.Handover.Arrived, v.Eider.Handover.Departed)
	fmt.Printf("NATS, planned:       %+v\n", s.planned)
	fmt.Printf("NATS, around a kill: %+v\n", s.killed)
	fmt.Printf("NATS, beside a kill: %+v\n", s.spared)
	fmt.Printf("NSQ:                 %+v\n", s.nsq)
}
