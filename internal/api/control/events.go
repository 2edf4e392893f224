package control

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/base/connlimit"
	"github.com/passby-net/passby/internal/base/plaintext"
)

// An eventLog serves the node's events to any number of clients from one backlog, so
// that a client that stops reading costs no memory of its own.
type eventLog struct {
	node Node

	mu      sync.Mutex
	clients int
	current *backlog // nil while there is no client
}

// A backlog is the latest events of one subscription to the node, as lines of JSON.
type backlog struct {
	stop context.CancelFunc

	mu    sync.Mutex
	lines [config.MaxEventBacklog][]byte // a ring
	count int64                          // of all events so far
	ended bool
	grown chan struct{} // closed at the next change
}

func (l *eventLog) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b, next := l.join() // before the header, so that the client misses no event after it
	defer l.leave()
	connlimit.Endless(r)
	_, flush := startLines(w)
	for {
		line, after, grown := b.lineAt(next)
		next = after
		switch {
		case line != nil:
			if _, err := w.Write(line); err != nil {
				return
			}
		case grown == nil:
			return
		default:
			flush()
			select {
			case <-grown:
			case <-r.Context().Done():
				return
			}
		}
	}
}

// join returns the backlog, and the number of the next event.
func (l *eventLog) join() (*backlog, int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.clients == 0 {
		ctx, stop := context.WithCancel(context.Background())
		l.current = &backlog{stop: stop, grown: make(chan struct{})}
		go l.current.fill(l.node.Events(ctx))
	}
	l.clients++
	l.current.mu.Lock()
	defer l.current.mu.Unlock()
	return l.current, l.current.count
}

func (l *eventLog) leave() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.clients--
	if l.clients == 0 {
		l.current.stop()
		l.current = nil
	}
}

func (b *backlog) fill(events <-chan actors.Event) {
	for e := range events {
		if e.Kind == actors.Warning {
			e.Detail = advice.ForCommandLine(e.Detail)
		}
		var line bytes.Buffer
		if json.NewEncoder(plaintext.Escaper{W: &line}).Encode(e) == nil { // only a clock beyond the year 9999 fails
			b.add(line.Bytes())
		}
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.ended = true
	close(b.grown)
}

func (b *backlog) add(line []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.lines[b.count%config.MaxEventBacklog] = line
	b.count++
	close(b.grown)
	b.grown = make(chan struct{})
}

// lineAt returns the oldest line that is held from number n on, and the number after it.
// If there is no line yet, it returns a channel to wait on, which is nil once the node has stopped.
func (b *backlog) lineAt(n int64) (line []byte, after int64, grown <-chan struct{}) {
	b.mu.Lock()
	defer b.mu.Unlock()
	n = max(n, b.count-config.MaxEventBacklog)
	switch {
	case n < b.count:
		return b.lines[n%config.MaxEventBacklog], n + 1, nil
	case b.ended:
		return nil, n, nil
	}
	return nil, n, b.grown
}
