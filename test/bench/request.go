package main

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"
)

func requestReply(ctx context.Context, on servers, duration time.Duration) (sample, error) {
	times, err := roundTrips(ctx, on, duration)
	if err != nil {
		return nil, err
	}
	return sample{{"p50", "ns", float64(times[len(times)/2])}, {"p99", "ns", float64(times[len(times)*99/100])}}, nil
}

// requestsDuringClose finds the longest round trip while a connection with many subscriptions goes.
func requestsDuringClose(ctx context.Context, on servers, duration time.Duration) (sample, error) {
	var all conns
	defer all.close()
	var lines strings.Builder
	for i := range 100_000 {
		lines.WriteString(subscriptionLine(i))
	}
	heavy, err := all.dial(ctx, on.first(), smallBuffer, 0, lines.String())
	if err != nil {
		return nil, err
	}
	defer time.AfterFunc(duration/4, func() { _ = heavy.Close() }).Stop()
	times, err := roundTrips(ctx, on, duration)
	if err != nil {
		return nil, err
	}
	return sample{{"worst", "ns", float64(slices.Max(times))}}, nil
}

// roundTrips returns the sorted times of requests of 128 bytes, made one at a time.
func roundTrips(ctx context.Context, on servers, duration time.Duration) ([]time.Duration, error) {
	var responding sync.WaitGroup
	var all conns
	defer responding.Wait()
	defer all.close()
	responder, err := all.dial(ctx, on.first(), smallBuffer, 0, "SUB service 1\r\n")
	if err != nil {
		return nil, err
	}
	requester, err := all.dial(ctx, on.first(), smallBuffer, 0, "SUB inbox.* 1\r\n")
	if err != nil {
		return nil, err
	}
	responding.Go(func() {
		defer requester.Close() // so that a failure here does not leave it waiting
		var frame []byte
		for {
			payload, _, err := responder.next()
			if err != nil {
				return
			}
			// The payload says which inbox the reply subject names.
			frame = fmt.Appendf(frame[:0], "PUB inbox.%d %d\r\n%s\r\n", binary.LittleEndian.Uint64(payload), len(payload), payload)
			if _, err := responder.Write(frame); err != nil {
				return
			}
		}
	})

	var times []time.Duration
	var frame []byte
	payload := make([]byte, 128)
	for until := time.Now().Add(duration); time.Now().Before(until); {
		binary.LittleEndian.PutUint64(payload, uint64(len(times)))
		frame = fmt.Appendf(frame[:0], "PUB service inbox.%d %d\r\n%s\r\n", len(times), len(payload), payload)
		began := time.Now()
		if _, err := requester.Write(frame); err != nil {
			return nil, err
		}
		reply, _, err := requester.next()
		if err != nil {
			return nil, err
		}
		times = append(times, time.Since(began))
		if !bytes.Equal(reply, payload) {
			return nil, errors.New("a reply differs from its request")
		}
	}
	slices.Sort(times)
	return times, nil
}
