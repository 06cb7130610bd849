//go:build soak

package soak

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/eider-mq/eider/internal/testkit"
)

// maxJournal is the size at which docs/storage.md has a journal replaced, with room for its snapshot.
const maxJournal = 9 << 20

// sample is what the cluster holds between two rounds, when only the lasting clients are connected.
// The sizes are in KiB. The disk is that of all brokers, since it outlasts a restart; the rest is the anchor's.
type sample struct {
	goroutines, descriptors, heap, resident, disk, files int
}

// gauge is one part of a sample, with how far it may rise without a leak.
type gauge struct {
	name  string
	of    func(sample) int
	slack int
}

var gauges = []gauge{
	{"goroutines", func(s sample) int { return s.goroutines }, 2},
	{"descriptors", func(s sample) int { return s.descriptors }, 2},
	{"heap KiB", func(s sample) int { return s.heap }, 256},
	{"resident KiB", func(s sample) int { return s.resident }, 8 << 10},
	// Each broker keeps a finished segment until it is a quarter full.
	{"disk KiB", func(s sample) int { return s.disk }, 3 * segmentSize / 4 >> 10},
	{"files", func(s sample) int { return s.files }, 3},
}

// sample takes the least of several readings, since a leak is what never goes away.
func (c *cluster) sample(t *testing.T) sample {
	least := c.read(t)
	for range 4 {
		time.Sleep(250 * time.Millisecond)
		s := c.read(t)
		least = sample{
			min(least.goroutines, s.goroutines), min(least.descriptors, s.descriptors),
			min(least.heap, s.heap), min(least.resident, s.resident), min(least.disk, s.disk), min(least.files, s.files),
		}
	}
	return least
}

func (c *cluster) read(t *testing.T) sample {
	// A buffer in a sync.Pool outlives one collection, and not two.
	_, err := get(c.anchor().profile, "/debug/pprof/heap?gc=1")
	testkit.Check(t, err)
	heap, err := get(c.anchor().profile, "/debug/pprof/heap?gc=1&debug=1")
	testkit.Check(t, err)
	metrics, err := get(c.anchor().monitor, "/metrics")
	testkit.Check(t, err)
	s := sample{
		goroutines: figure(t, metrics, "go_goroutines"), descriptors: figure(t, metrics, "process_open_fds"),
		heap: figure(t, heap, "# HeapAlloc =") >> 10, resident: c.anchor().now(t).Resident >> 10,
	}
	for _, b := range c.brokers {
		size, files := b.measureStore(t)
		s.disk, s.files = s.disk+size>>10, s.files+files
	}
	return s
}

// figure returns the number on the line that starts with label.
func figure(t *testing.T, text []byte, label string) int {
	match := regexp.MustCompile(`(?m)^` + label + ` (\S+)$`).FindSubmatch(text)
	if match == nil {
		t.Fatalf("the anchor does not report %q", label)
	}
	value, err := strconv.ParseFloat(string(match[1]), 64)
	testkit.Check(t, err)
	return int(value)
}

// measureStore leaves journals out of the size, and holds them to their limit: each grows for many rounds, and then starts again.
func (b *broker) measureStore(t *testing.T) (size, files int) {
	testkit.Check(t, filepath.Walk(b.store, func(path string, info fs.FileInfo, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist): // the broker has just removed it
			return nil
		case err != nil:
			return err
		case info.Name() != "journal":
			size += int(info.Size())
		case info.Size() > maxJournal:
			return fmt.Errorf("%s has grown to %d bytes", path, info.Size())
		}
		files++
		return nil
	}))
	return size, files
}

// saveProfiles keeps what it takes to find a leak: go tool pprof -diff_base compares two rounds.
func (b *broker) saveProfiles(t *testing.T, dir string, round int) {
	for _, kind := range []string{"heap", "goroutine"} {
		profile, err := get(b.profile, "/debug/pprof/"+kind)
		testkit.Check(t, err)
		testkit.Check(t, os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%03d.pprof", kind, round)), profile, 0o644))
	}
}

// expectFlat compares the last quarter of the samples with the second. The first is the warm-up.
func expectFlat(t *testing.T, samples []sample) {
	quarter := len(samples) / 4
	fmt.Printf("\n%-14s %8s %8s %13s\n", "Median", "early", "late", "may rise by")
	for _, g := range gauges {
		early, late := g.median(samples[quarter:2*quarter]), g.median(samples[len(samples)-quarter:])
		if fmt.Printf("%-14s %8d %8d %13d\n", g.name, early, late, g.slack); late > early+g.slack {
			t.Errorf("not flat: %s rose from %d to %d", g.name, early, late)
		}
	}
}

func (g gauge) median(samples []sample) int {
	var values []int
	for _, s := range samples {
		values = append(values, g.of(s))
	}
	slices.Sort(values)
	return values[len(values)/2]
}
