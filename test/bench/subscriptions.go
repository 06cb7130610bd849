package main

import (
	"context"
	"fmt"
	"strings"
	"time"
)

const (
	subscriptionsPerConn = 10_000
	// settleTime lets a server finish its first pings, and give back what it can.
	settleTime = 3 * time.Second
)

// subscribeMany adds subscriptions to subjects of their own. One in ten has a wildcard.
func subscribeMany(ctx context.Context, s *server, all *conns, count int) error {
	for _, lines := range subscriptionLines(count) {
		if _, err := all.dial(ctx, s, smallBuffer, 0, lines); err != nil {
			return err
		}
	}
	return nil
}

func subscriptionLines(count int) (perConn []string) {
	for from := 0; from < count; from += subscriptionsPerConn {
		var lines strings.Builder
		for i := from; i < min(from+subscriptionsPerConn, count); i++ {
			lines.WriteString(subscriptionLine(i))
		}
		perConn = append(perConn, lines.String())
	}
	return perConn
}

func subscriptionLine(i int) string {
	return fmt.Sprintf("SUB device.%d.%s %d\r\n", i, lastToken(i), i)
}

func lastToken(i int) string {
	if i%10 == 0 {
		return "*"
	}
	return "state"
}

// churn subscribes and unsubscribes up to 50,000 times a second each. The rate
// is capped so that a faster server is not given more of it.
func churn(c *conn) error {
	const perTick = 250
	ticker := time.NewTicker(5 * time.Millisecond)
	defer ticker.Stop()
	for n := 0; ; n += perTick {
		<-ticker.C
		var lines strings.Builder
		for i := n; i < n+perTick; i++ {
			fmt.Fprintf(&lines, "SUB session.%d.%s %d\r\nUNSUB %d\r\n", i, lastToken(i), i+perTick, i)
		}
		if err := c.roundTrip(lines.String()); err != nil {
			return fmt.Errorf("churning: %w", err)
		}
	}
}

// growth returns how much resident memory a server has gained, once settled, by what fill does.
func growth(s *server, fill func(*conns) error) (float64, error) {
	var all conns
	defer all.close()
	before, err := s.resident()
	if err == nil {
		err = fill(&all)
	}
	if err != nil {
		return 0, err
	}
	time.Sleep(settleTime)
	after, err := s.resident()
	if err == nil {
		err = all[0].roundTrip("") // a server that dropped its clients would look frugal
	}
	return after - before, err
}

func idleConnections(ctx context.Context, on servers, _ time.Duration) (sample, error) {
	const count = 10_000
	gained, err := growth(on.first(), func(all *conns) error {
		for i := range count {
			if _, err := all.dial(ctx, on.first(), smallBuffer, 0, fmt.Sprintf("SUB idle.%d 1\r\n", i)); err != nil {
				return err
			}
		}
		return nil
	})
	return sample{{"memory each", "B", gained / count}}, err
}

func millionSubscriptions(ctx context.Context, on servers, _ time.Duration) (sample, error) {
	perConn := subscriptionLines(1_000_000)
	var took time.Duration
	gained, err := growth(on.first(), func(all *conns) error {
		defer func(began time.Time) { took = time.Since(began) }(time.Now())
		for _, lines := range perConn {
			if _, err := all.dial(ctx, on.first(), smallBuffer, 0, lines); err != nil {
				return err
			}
		}
		return nil
	})
	return sample{{"time", "ns", float64(took)}, {"memory", "B", gained}}, err
}
