package gossip

import (
	"log/slog"
	"net"
	"strings"
	"sync"
	"time"
)

const (
	// A lasting fault makes memberlist repeat itself each second, so a warning is logged only this often.
	repeatAfter = 30 * time.Second
	// Warnings are told apart by their first words, since the rest has names and addresses.
	kindWords = 3
	maxKinds  = 256
	// meantForPredecessor follows every quick restart, since the new process has a new name.
	meantForPredecessor = "Got ping for unexpected node"
)

// logWriter passes memberlist's log lines to slog, by the level that each starts with.
type logWriter struct {
	log *slog.Logger

	mu     sync.Mutex
	warned map[string]time.Time
}

func (w *logWriter) Write(line []byte) (int, error) {
	tag, text, _ := strings.Cut(strings.TrimSpace(string(line)), " ")
	text = strings.TrimPrefix(text, "memberlist: ")
	switch {
	case (tag != "[WARN]" && tag != "[ERR]" && tag != "[ERROR]") || isRoutine(text) || w.isRepeat(text):
		w.log.Debug("Gossip", "detail", text)
	case strings.Contains(text, "UDP"):
		w.log.Warn("Gossip over UDP is failing; open the gossip port for UDP as well as TCP", "detail", text)
	default:
		w.log.Warn("Gossip", "detail", text)
	}
	return len(line), nil
}

// isRoutine knows what a start or a stop causes. memberlist closes its socket before it stops probing.
func isRoutine(text string) bool {
	return strings.HasPrefix(text, meantForPredecessor) || strings.HasSuffix(text, net.ErrClosed.Error())
}

func (w *logWriter) isRepeat(text string) bool {
	words := strings.Fields(text)
	kind := strings.Join(words[:min(kindWords, len(words))], " ")
	w.mu.Lock()
	defer w.mu.Unlock()
	if time.Since(w.warned[kind]) < repeatAfter {
		return true
	}
	if len(w.warned) >= maxKinds {
		clear(w.warned)
	}
	w.warned[kind] = time.Now()
	return false
}
