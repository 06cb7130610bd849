package broker

import (
	"context"
	"errors"
	"time"
)

// watchInterval is how often Watch reads the files.
const watchInterval = 500 * time.Millisecond

// Watch calls load and reloads whenever a file changes that the options were read
// from or that they name, and whenever force receives. It logs each failure. It
// returns when ctx ends or the broker shuts down.
func (b *Broker) Watch(ctx context.Context, load func() (Options, error), force <-chan struct{}) {
	ticker := time.NewTicker(watchInterval)
	defer ticker.Stop()
	b.load.Store(&load)
	var seen, failure string
	for {
		forced := false
		select {
		case <-ctx.Done():
			return
		case <-b.stopped:
			return
		case <-force:
			forced = true
		case <-ticker.C:
		}
		// A file is used only once it has stopped changing, since half of one can be valid too.
		// After a failure each tick tries again, as the cure may be a file that we do not know of yet.
		p, before := b.plan.Load(), seen
		seen = p.options.file.sources.Changes() + p.certificates.Changes()
		if !forced && (seen != before || seen+failure == "") {
			continue
		}
		switch err := b.reloadFiles(); {
		case err == nil:
			failure = ""
		case forced || err.Error() != failure:
			failure = err.Error()
			b.log.Error("Cannot reload; the last good configuration stays in force", "error", err)
		}
	}
}

// reloadFiles reloads with the function that Watch was given.
func (b *Broker) reloadFiles() error {
	load := b.load.Load()
	if load == nil {
		return errors.New("this broker does not watch a configuration file")
	}
	options, err := (*load)()
	if err != nil {
		b.reloadFailing.Store(true)
		return err
	}
	return b.Reload(options)
}
