// Package logging is a broker's log, whose level, format and destination can change while it runs.
package logging

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
)

// LevelTrace is the level of protocol operations.
const LevelTrace = slog.LevelDebug - 4

// Settings describes a log. The zero value is text on standard error, from level Info.
type Settings struct {
	Level       slog.Level
	JSON        bool
	NoTime, UTC bool

	File string
	// A file that reaches SizeLimit is renamed and begun anew. MaxFiles counts it and those older ones.
	SizeLimit, MaxFiles int
	// Syslog is the local daemon, and RemoteSyslog a URL such as udp://host:514.
	Syslog       bool
	RemoteSyslog string
}

// Log is an open log.
type Log struct {
	settings atomic.Pointer[Settings]

	mu  sync.Mutex
	out io.WriteCloser // nil for standard error
}

// New returns a log with the zero Settings.
func New() *Log {
	l := &Log{}
	l.settings.Store(&Settings{})
	return l
}

// Apply opens the destination anew and switches to settings. After an error the log is as it was.
func (l *Log) Apply(settings Settings) (err error) {
	var out io.WriteCloser
	switch {
	case settings.File != "":
		out, err = openFile(&settings)
	case settings.Syslog || settings.RemoteSyslog != "":
		out, err = openSyslog(settings.RemoteSyslog)
	}
	if err == nil {
		l.settings.Store(&settings)
		l.switchTo(out)
	}
	return err
}

// Reopen opens the destination anew, as after another program has rotated the file.
func (l *Log) Reopen() error { return l.Apply(*l.settings.Load()) }

// Close closes the destination. Later lines go to standard error.
func (l *Log) Close() { l.switchTo(nil) }

func (l *Log) switchTo(out io.WriteCloser) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.out != nil {
		_ = l.out.Close() // there is nowhere to report it
	}
	l.out = out
}

// Write writes one line. If the destination fails, as a full disk does, the line goes to standard error.
func (l *Log) Write(line []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.out != nil {
		if n, err := l.out.Write(line); err == nil {
			return n, nil
		}
	}
	return os.Stderr.Write(line)
}

// Logger returns a logger that writes to l.
func (l *Log) Logger() *slog.Logger {
	options := &slog.HandlerOptions{ReplaceAttr: l.adjust}
	return slog.New(handler{l, slog.NewTextHandler(l, options), slog.NewJSONHandler(l, options)})
}

func (l *Log) adjust(_ []string, a slog.Attr) slog.Attr {
	switch settings := l.settings.Load(); {
	case a.Key == slog.LevelKey && a.Value.Any() == LevelTrace:
		return slog.String(a.Key, "TRACE")
	case a.Value.Kind() == slog.KindAny:
		return asText(a)
	case a.Key != slog.TimeKey || a.Value.Kind() != slog.KindTime:
	case settings.NoTime:
		return slog.Attr{}
	case settings.UTC:
		return slog.Time(a.Key, a.Value.Time().UTC())
	}
	return a
}

// asText gives an address or the like the spelling in JSON that it has in text, in place of its fields.
func asText(a slog.Attr) slog.Attr {
	if value, ok := a.Value.Any().(fmt.Stringer); ok {
		return slog.String(a.Key, fmt.Sprint(value)) // Sprint survives a nil pointer
	}
	return a
}

// handler uses the format that the log has at the time.
type handler struct {
	log        *Log
	text, json slog.Handler
}

func (h handler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.log.settings.Load().Level
}

func (h handler) Handle(ctx context.Context, record slog.Record) error {
	if h.log.settings.Load().JSON {
		return h.json.Handle(ctx, record)
	}
	return h.text.Handle(ctx, record)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.log, h.text.WithAttrs(attrs), h.json.WithAttrs(attrs)}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.log, h.text.WithGroup(name), h.json.WithGroup(name)}
}
