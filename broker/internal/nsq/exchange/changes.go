package exchange

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
	"github.com/eider-mq/eider/broker/internal/queue"
)

// repeatWindow is how long after an action nsqadmin may repeat it at the other brokers.
const repeatWindow = 10 * time.Second

// ErrGuarded refuses a deletion; see Guard.
var ErrGuarded = errors.New("the topic is on every broker, and cannot be removed from one")

// loadCatalog joins the saved catalogue with what the store has. The store is
// changed first, so where they differ it is right, and no message is deleted.
func (x *Exchange) loadCatalog() error {
	note, err := x.store.Note()
	var saved []entry
	if err == nil && note != nil {
		err = json.Unmarshal(note, &saved)
	}
	if err != nil {
		return fmt.Errorf("reading the list of topics: %w", err)
	}
	x.catalog.merge(saved)
	for _, t := range x.store.Topics() {
		for _, name := range append(slices.Collect(maps.Keys(t.Channels())), "") {
			if e := x.catalog.get(Address{t.Name(), name}); !e.Exists.On {
				e.Exists = x.catalog.set(true)
				x.catalog.merge([]entry{e})
			}
		}
	}
	for name := range x.catalog.entries {
		if err := x.realize(name); err != nil {
			x.log.Error("Cannot make a topic", "topic", name, "error", err)
		}
	}
	return nil
}

// change merges the entries that propose returns, acts on them, and tells the
// peers. The returned function waits until they have acted too.
func (x *Exchange) change(propose func(*catalog) ([]entry, error)) (wait func() error, err error) {
	x.changing.Lock()
	defer x.changing.Unlock()
	x.mu.Lock()
	var entries []entry
	if err = queue.ErrClosed; !x.closed {
		entries, err = propose(&x.catalog)
	}
	changed := x.catalog.merge(entries)
	x.mu.Unlock()

	names := map[string]bool{}
	for _, e := range entries {
		names[e.Topic] = true
	}
	wait = func() error { return nil }
	if len(changed) > 0 {
		// What a peer told us is passed on too, in case that peer died before it had told all.
		wait = x.tellAll(&message{Op: opCatalog, Entries: changed})
	}
	for name := range names {
		err = errors.Join(err, x.realize(name))
	}
	x.unsaved = x.unsaved || slices.ContainsFunc(changed, func(e entry) bool { return !e.ephemeral() })
	x.save()
	return wait, err
}

// save writes the catalogue if it has changed. The caller holds changing.
func (x *Exchange) save() {
	if !x.unsaved {
		return
	}
	x.mu.RLock()
	entries := slices.DeleteFunc(x.catalog.all(), entry.ephemeral)
	x.mu.RUnlock()
	note, err := json.Marshal(entries)
	x.unsaved = err != nil || x.store.SaveNote(note) != nil // each sweep tries again
}

// realize makes a topic and its channels what the catalogue says. The caller holds changing.
func (x *Exchange) realize(name string) error {
	x.mu.Lock()
	entries, t := maps.Clone(x.catalog.entries[name]), x.topics[name]
	if !entries[""].Exists.On {
		delete(x.topics, name)
	}
	x.mu.Unlock()
	if !entries[""].Exists.On {
		if t == nil {
			return nil
		}
		for _, c := range t.channelMap() {
			c.end()
		}
		return x.store.Delete(t.store)
	}
	if t == nil {
		stored, err := x.store.Topic(name, protocol.IsEphemeral(name))
		if err != nil {
			return err
		}
		t = &topic{store: stored}
		t.channels.Store(&map[string]*channel{})
	}
	x.realizeChannels(t, entries)
	// What a paused topic keeps back can be given away only through its channels.
	t.store.SetPaused(entries[""].Paused.On && !x.retirement.giving.Load())
	x.mu.Lock()
	defer x.mu.Unlock()
	x.topics[name] = t
	return nil
}

func (x *Exchange) realizeChannels(t *topic, entries map[string]entry) {
	stored, missing := t.store.Channels(), map[string]bool{}
	for name, e := range entries {
		if name != "" && e.Exists.On && stored[name] == nil {
			missing[name] = e.ephemeral()
		}
	}
	if len(missing) > 0 {
		t.store.AddChannels(missing)
	}
	old, channels := t.channelMap(), map[string]*channel{}
	for name, stored := range t.store.Channels() {
		c, e := old[name], entries[name]
		if !e.Exists.On {
			if t.store.DeleteChannel(name); c != nil {
				c.end()
			}
			continue
		}
		if c == nil {
			c = newChannel(x, e.Address, stored)
		}
		c.paused.Store(e.Paused.On)
		channels[name] = c
	}
	t.channels.Store(&channels)
}

func (x *Exchange) create(at Address) (wait func() error, err error) {
	return x.change(func(c *catalog) (entries []entry, _ error) {
		topics, channels := c.count()
		for _, at := range slices.Compact([]Address{{Topic: at.Topic}, at}) {
			e := c.get(at)
			switch {
			case e.Exists.On:
			case at.Channel == "" && topics >= maxTopics:
				return nil, fmt.Errorf("there are %d topics, which is the limit", topics)
			case at.Channel != "" && channels >= maxChannels:
				return nil, fmt.Errorf("there are %d channels, which is the limit", channels)
			default:
				e.Exists = c.set(true)
			}
			entries = append(entries, e)
		}
		return entries, nil
	})
}

// settle waits for the peers after a change. One that is slow to answer will still make it.
func settle(wait func() error, err error) error {
	if err == nil {
		_ = wait()
	}
	return err
}

// Create makes a topic, or a channel with its topic, at every broker.
func (x *Exchange) Create(at Address) error { return settle(x.create(at)) }

func (c *catalog) find(at Address) error {
	switch {
	case !c.get(Address{Topic: at.Topic}).Exists.On:
		return ErrNoTopic
	case !c.get(at).Exists.On:
		return ErrNoChannel
	}
	return nil
}

// Find returns nil if a topic or a channel exists.
func (x *Exchange) Find(at Address) error {
	x.mu.RLock()
	defer x.mu.RUnlock()
	return x.catalog.find(at)
}

// Delete removes a topic or a channel, with its messages, at every broker. A prompt repeat is no error.
func (x *Exchange) Delete(at Address) error {
	return settle(x.change(func(c *catalog) ([]entry, error) {
		if at.Channel == "" && time.Since(x.guarded[at.Topic]) < repeatWindow {
			return nil, ErrGuarded
		}
		if e := c.get(at).Exists; !e.On && time.Since(time.Unix(0, e.Stamp)) < repeatWindow {
			return nil, nil
		}
		if err := c.find(at); err != nil {
			return nil, err
		}
		return c.deletion(at), nil
	}))
}

// Guard refuses for a while to delete a topic. nsqadmin removes a topic from one
// node with a tombstone and then a deletion, which here would remove it from all.
func (x *Exchange) Guard(topic string) {
	x.guard(topic)
	_ = x.tellAll(&message{Op: opGuard, Address: Address{Topic: topic}})()
}

func (x *Exchange) guard(topic string) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.topics[topic] != nil {
		x.guarded[topic] = time.Now()
	}
}

// SetPaused pauses or resumes a topic or a channel at every broker.
func (x *Exchange) SetPaused(at Address, paused bool) error {
	return settle(x.change(func(c *catalog) ([]entry, error) {
		if err := c.find(at); err != nil {
			return nil, err
		}
		return []entry{{at, c.get(at).Exists, c.set(paused)}}, nil
	}))
}

// Empty drops the messages of a channel, or a topic's own, at every broker that is up.
func (x *Exchange) Empty(at Address) error {
	if err := x.Find(at); err != nil {
		return err
	}
	wait := x.tellAll(&message{Op: opEmpty, Address: at})
	x.empty(at)
	return wait()
}

func (x *Exchange) empty(at Address) {
	if c := x.channel(at); c != nil {
		c.empty()
	} else if t := x.topic(at.Topic); t != nil && at.Channel == "" {
		t.store.Empty()
	}
}

// sweep does what no event prompts.
func (x *Exchange) sweep() {
	var held []Address
	for _, c := range x.allChannels() {
		c.forgetDry()
		if c.at.ephemeral() && c.hasConsumers() {
			held = append(held, c.at)
		}
		x.deleteIfAbandoned(c)
	}
	if len(held) > 0 {
		x.sendAll(&message{Op: opHold, Held: held})
	}
	x.changing.Lock()
	defer x.changing.Unlock()
	x.mu.Lock()
	x.catalog.forgetDeletions(time.Now())
	maps.DeleteFunc(x.guarded, func(_ string, since time.Time) bool { return time.Since(since) > repeatWindow })
	x.mu.Unlock()
	x.save()
}

func (x *Exchange) deleteIfAbandoned(c *channel) {
	if !protocol.IsEphemeral(c.at.Channel) || !c.abandoned() {
		return
	}
	_, err := x.change(func(known *catalog) ([]entry, error) {
		if t := x.topics[c.at.Topic]; t == nil || t.channelMap()[c.at.Channel] != c || !c.abandoned() {
			return nil, nil
		}
		return known.deletion(c.at), nil
	})
	if err != nil && !errors.Is(err, queue.ErrClosed) {
		x.log.Error("Cannot remove an ephemeral channel", "topic", c.at.Topic, "channel", c.at.Channel, "error", err)
	}
}
