//go:build soak

package soak

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"sync"
	"time"
)

// ledger follows each NSQ message until every lasting channel has finished it, and then forgets it.
type ledger struct {
	mu     sync.Mutex
	next   int
	open   map[int]*entry
	totals nsqTotals
}

type entry struct {
	acknowledged bool
	due          time.Time
	// owed holds the channels that have yet to finish it.
	owed []string
}

type nsqTotals struct {
	// Unsure counts messages whose publish got no answer, which may or may not be delivered.
	Acknowledged, Unsure int
	// Repeated counts deliveries of what was finished before, which at-least-once allows.
	Finished, Requeued, Repeated int
}

// bodyOf gives each number a size and a content of its own, so that damage shows.
func bodyOf(number int) []byte {
	return bytes.Repeat(fmt.Appendf(nil, "%d ", number), 1+number*37%200)
}

func numberOf(body []byte) (int, error) {
	first, _, _ := bytes.Cut(body, []byte(" "))
	number, err := strconv.Atoi(string(first))
	if err != nil || !bytes.Equal(body, bodyOf(number)) {
		return 0, fmt.Errorf("a message has the damaged body %.80q", body)
	}
	return number, nil
}

// publish enters new messages, and has send publish them. It enters them first, since a delivery can overtake the OK.
func (l *ledger) publish(count int, delay time.Duration, send func(bodies [][]byte) error) error {
	var bodies [][]byte
	var entries []*entry
	l.mu.Lock()
	for range count {
		e := &entry{due: time.Now().Add(delay), owed: slices.Clone(lastingChannels)}
		l.open[l.next], bodies, entries = e, append(bodies, bodyOf(l.next)), append(entries, e)
		l.next++
	}
	l.mu.Unlock()

	err := send(bodies)
	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		l.totals.Unsure += count
		return err
	}
	for _, e := range entries {
		e.acknowledged = true
	}
	l.totals.Acknowledged += count
	return nil
}

// receive enters a delivery, and says whether the consumer is to finish it or to requeue it.
func (l *ledger) receive(channel string, body []byte, attempts uint16) (finish bool, err error) {
	number, err := numberOf(body)
	if err != nil {
		return true, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	e := l.open[number]
	switch {
	case e == nil || !slices.Contains(e.owed, channel):
		l.totals.Repeated++
		return true, nil
	case time.Until(e.due) > 100*time.Millisecond: // delays are times of day, and that clock may be adjusted
		err = fmt.Errorf("message %d came %v before its delay was over", number, time.Until(e.due))
	case number%10 == 0 && attempts == 1:
		l.totals.Requeued++
		return false, nil
	}
	l.totals.Finished++
	if e.owed = slices.DeleteFunc(e.owed, func(name string) bool { return name == channel }); len(e.owed) == 0 {
		delete(l.open, number)
	}
	return true, err
}

// missing describes the acknowledged messages that a channel has not finished.
func (l *ledger) missing() (missing []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, number := range slices.Sorted(maps.Keys(l.open)) {
		if e := l.open[number]; e.acknowledged {
			missing = append(missing, fmt.Sprint(number, e.owed))
		}
	}
	return missing
}

// close forgets the unsure messages that never came, and returns the totals so far.
func (l *ledger) close() nsqTotals {
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.open)
	return l.totals
}
