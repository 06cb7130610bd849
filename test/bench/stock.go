package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var stockRate = regexp.MustCompile(`([\d,]+) msgs/sec`)

// stockTool is a run of the nats tool's benchmark, which uses the stock Go client.
type stockTool struct {
	process *exec.Cmd
	output  bytes.Buffer
}

func startStock(ctx context.Context, s *server, args string) (*stockTool, error) {
	all := append([]string{"--no-context", "--server", s.address, "bench"}, strings.Fields(args)...)
	t := &stockTool{process: exec.CommandContext(ctx, "nats", append(all, "--no-progress")...)}
	t.process.Stdout, t.process.Stderr = &t.output, &t.output
	return t, t.process.Start()
}

// rate waits for the tool to end, and returns the rate that it printed.
func (t *stockTool) rate() (float64, error) {
	err := t.process.Wait()
	found := stockRate.FindStringSubmatch(t.output.String())
	if err != nil || found == nil {
		return 0, errors.Join(err, fmt.Errorf("nats bench printed: %s", &t.output))
	}
	return strconv.ParseFloat(strings.ReplaceAll(found[1], ",", ""), 64)
}

// awaitSubscriber sends requests to subject until one is not refused for want of a subscriber.
func awaitSubscriber(ctx context.Context, s *server, subject string) error {
	var all conns
	defer all.close()
	c, err := all.dial(ctx, s, smallBuffer, 0, `CONNECT {"headers":true,"no_responders":true}`+"\r\nSUB probe 1\r\n")
	if err != nil {
		return err
	}
	return poll(ctx, func() bool {
		if _, err := fmt.Fprintf(c, "PUB %s probe 0\r\n\r\nPING\r\n", subject); err != nil {
			return false
		}
		var answer []byte
		for !bytes.Contains(answer, []byte("PONG\r\n")) {
			n, err := c.Read(c.buf)
			if err != nil {
				return false
			}
			answer = append(answer, c.buf[:n]...)
		}
		return !bytes.Contains(answer, []byte("NATS/1.0 503"))
	})
}

// stockPair runs a receiver and then a sender, and returns both once the sender has been started.
func stockPair(ctx context.Context, s *server, receiverArgs, senderArgs string) (receiver, sender *stockTool, err error) {
	if receiver, err = startStock(ctx, s, receiverArgs); err != nil {
		return nil, nil, err
	}
	if err = awaitSubscriber(ctx, s, "stock"); err == nil {
		sender, err = startStock(ctx, s, senderArgs)
	}
	return receiver, sender, err
}

func stockPubSub(ctx context.Context, on servers, _ time.Duration) (sample, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// The subscriber also gets the one probe that finds it, and ends only when it has every message.
	subscriber, publisher, err := stockPair(ctx, on.first(), "sub stock --msgs 3000001", "pub stock --msgs 3000000 --size 128")
	if err != nil {
		return nil, err
	}
	_, err = publisher.rate()
	rate, subscriberErr := subscriber.rate()
	return sample{{"received", "/s", rate}}, errors.Join(err, subscriberErr)
}

func stockRequests(ctx context.Context, on servers, _ time.Duration) (sample, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	service, requester, err := stockPair(ctx, on.first(), "service serve stock", "service request stock --msgs 10000 --size 128")
	if err != nil {
		return nil, err
	}
	rate, err := requester.rate()
	cancel()
	_ = service.process.Wait() // it serves until it is killed
	return sample{{"requests", "/s", rate}}, err
}
