package exchange

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/eider-mq/eider/broker/internal/nsq/protocol"
)

const (
	// maxTopics and maxChannels bound what clients can make, in the whole cluster.
	maxTopics   = 4096
	maxChannels = 16384

	// A deletion is remembered for the brokers that were away, within these bounds.
	maxDeletions       = 16384
	deletionMemory     = 7 * 24 * time.Hour
	ephemeralDeletions = time.Minute
)

// Address names a channel, or with no Channel, a topic.
type Address struct {
	Topic   string `json:"topic,omitempty"`
	Channel string `json:"channel,omitempty"`
}

func (a Address) ephemeral() bool {
	return protocol.IsEphemeral(a.Topic) || protocol.IsEphemeral(a.Channel)
}

func (a Address) valid() bool {
	return protocol.ValidName(a.Topic) && (a.Channel == "" || protocol.ValidName(a.Channel))
}

// flag is a value on which the brokers agree by taking the one that was set last.
type flag struct {
	On    bool  `json:"on"`
	Stamp int64 `json:"stamp"`
}

func (f flag) merge(other flag) flag {
	if other.Stamp > f.Stamp || (other.Stamp == f.Stamp && other.On) {
		return other
	}
	return f
}

// entry is what the cluster knows of a topic or a channel.
type entry struct {
	Address
	Exists flag `json:"exists"`
	Paused flag `json:"paused"`
}

// catalog is the entries by topic and then by channel. Merging the same entries in any order gives the same catalog.
type catalog struct {
	entries map[string]map[string]entry
	clock   int64
}

func (c *catalog) get(at Address) entry {
	e := c.entries[at.Topic][at.Channel]
	e.Address = at
	return e
}

// set returns a flag that wins over all that this broker has seen, whatever its clock says.
func (c *catalog) set(on bool) flag {
	c.clock = max(c.clock+1, time.Now().UnixNano())
	return flag{on, c.clock}
}

// merge returns the entries that it changed.
func (c *catalog) merge(entries []entry) (changed []entry) {
	for _, e := range entries {
		old := c.get(e.Address)
		e.Exists, e.Paused = old.Exists.merge(e.Exists), old.Paused.merge(e.Paused)
		if e == old || !e.valid() {
			continue
		}
		if c.entries[e.Topic] == nil {
			c.entries[e.Topic] = map[string]entry{}
		}
		c.entries[e.Topic][e.Channel], c.clock = e, max(c.clock, e.Exists.Stamp, e.Paused.Stamp)
		changed = append(changed, e)
	}
	return changed
}

func (c *catalog) all() (all []entry) {
	for _, of := range c.entries {
		all = slices.AppendSeq(all, maps.Values(of))
	}
	return all
}

func (c *catalog) count() (topics, channels int) {
	for _, of := range c.entries {
		for name, e := range of {
			if e.Exists.On && name == "" {
				topics++
			} else if e.Exists.On {
				channels++
			}
		}
	}
	return topics, channels
}

// deletion returns the entries that delete a channel, or a topic with its channels.
func (c *catalog) deletion(at Address) (entries []entry) {
	others := 0
	for name, e := range c.entries[at.Topic] {
		switch {
		case !e.Exists.On:
		case at.Channel == "" || name == at.Channel:
			entries = append(entries, entry{e.Address, c.set(false), c.set(false)})
		case name != "":
			others++
		}
	}
	if at.Channel != "" && len(entries) > 0 && others == 0 && protocol.IsEphemeral(at.Topic) {
		return c.deletion(Address{Topic: at.Topic})
	}
	return entries
}

// forgetDeletions drops the deletions that are too old or too many.
func (c *catalog) forgetDeletions(now time.Time) {
	deleted := slices.DeleteFunc(c.all(), func(e entry) bool { return e.Exists.On })
	slices.SortFunc(deleted, func(a, b entry) int { return cmp.Compare(b.Exists.Stamp, a.Exists.Stamp) })
	for i, e := range deleted {
		age := now.Sub(time.Unix(0, e.Exists.Stamp))
		if i >= maxDeletions || age > deletionMemory || (e.ephemeral() && age > ephemeralDeletions) {
			if delete(c.entries[e.Topic], e.Channel); len(c.entries[e.Topic]) == 0 {
				delete(c.entries, e.Topic)
			}
		}
	}
}
