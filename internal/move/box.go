package move

import (
	"slices"
	"sync"
)

// letterOverhead is about what a letter takes besides its text.
const letterOverhead = 160

// Here is the source of the messages that are published at this broker.
const Here = ""

// Letter is a message for one subscription.
type Letter struct {
	SID, Queue     string
	Subject, Reply []byte
	Body           []byte
	HeaderLen      int

	source string
}

// Budget is memory that boxes share with others.
type Budget interface {
	// Borrow reports whether size bytes could be set aside, until Return.
	Borrow(size int) bool
	Return(size int)
}

// Box keeps the messages of a client that is between brokers.
//
// For a while, both brokers get each message for a plain subscription. So each
// source, which is a publisher's broker, marks one point in what it sends to
// both. The old broker's box counts up to the mark, and the new one's from it.
// A queue's message goes to one of them only, so it always counts.
type Box struct {
	budget Budget
	limit  int

	mu       sync.Mutex // taken last
	letters  []Letter
	marks    map[string]int // by source, the number of letters before its mark
	size     int
	overflow int
}

// NewBox returns a box that holds up to limit bytes, out of budget.
func NewBox(limit int, budget Budget) *Box {
	return &Box{budget: budget, limit: limit, marks: map[string]int{}}
}

// Add keeps a copy of a letter, or counts it as overflow.
func (b *Box) Add(source string, l *Letter) {
	size := len(l.Subject) + len(l.Reply) + len(l.Body)
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.size+size+letterOverhead > b.limit || !b.budget.Borrow(size+letterOverhead) {
		b.overflow++
		return
	}
	b.size += size + letterOverhead
	text := slices.Concat(l.Subject, l.Reply, l.Body)
	reply, body := len(l.Subject), len(l.Subject)+len(l.Reply)
	b.letters = append(b.letters, Letter{l.SID, l.Queue, text[:reply], text[reply:body], text[body:], l.HeaderLen, source})
}

// Mark puts a source's mark after the letters so far, unless it has one.
func (b *Box) Mark(source string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if _, marked := b.marks[source]; !marked {
		b.marks[source] = len(b.letters)
	}
}

// MarkAllBut puts the mark of every source that is not listed after the letters so far.
func (b *Box) MarkAllBut(sources []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for i := range b.letters {
		if source := b.letters[i].source; !slices.Contains(sources, source) {
			b.marks[source] = len(b.letters)
		}
	}
}

// Part says which letters to take from a box.
type Part int

// The parts. The letters of a source with no mark are in each.
const (
	All Part = iota
	BeforeMarks
	AfterMarks
)

// Take empties the box for good. It returns a part of the letters, and how many did not fit.
func (b *Box) Take(part Part) (letters []Letter, overflow int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	letters = b.letters[:0]
	for i, l := range b.letters {
		mark, marked := b.marks[l.source]
		if part == All || l.Queue != "" || !marked || (i < mark) == (part == BeforeMarks) {
			letters = append(letters, l)
		}
	}
	b.budget.Return(b.size)
	overflow = b.overflow
	b.letters, b.size, b.limit, b.overflow = nil, 0, 0, 0
	return letters, overflow
}
