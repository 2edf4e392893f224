package actors

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/messages"
)

// An EventKind says what happened. Later versions may add kinds.
type EventKind string

// The kinds of event.
const (
	NeighborCame EventKind = "neighbor_came"
	NeighborLeft EventKind = "neighbor_left"
	FileLearned  EventKind = "file_learned"  // a new version is known, and being fetched
	FileWhole    EventKind = "file_whole"    // it can be read
	FileExported EventKind = "file_exported" // it stands in the folder; Detail is where
	FileDeleted  EventKind = "file_deleted"
	Warning      EventKind = "warning" // Detail is a sentence for the user
)

// An Event is something that happened at a Node. Fields that do not apply are zero.
type Event struct {
	Kind    EventKind `json:"kind"`
	Time    time.Time `json:"time"`
	Channel string    `json:"channel,omitempty"`
	// Ticket says whose channel that is, since two publishers may use one name.
	Ticket   messages.Ticket `json:"ticket,omitzero"`
	Path     string          `json:"path,omitempty"`
	Version  uint64          `json:"version,omitempty"`
	Size     int64           `json:"size,omitempty"`
	Neighbor string          `json:"neighbor,omitempty"`
	Radio    string          `json:"radio,omitempty"`
	Detail   string          `json:"detail,omitempty"`
}

// Events returns what happens from now on. The channel is closed when ctx ends
// or the Node closes. A listener that falls far behind misses events.
func (n *Node) Events(ctx context.Context) <-chan Event {
	h, c := &n.events, make(chan Event, config.MaxEventBacklog)
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed {
		close(c)
		return c
	}
	h.listeners = append(h.listeners, c)
	context.AfterFunc(ctx, func() { h.remove(c) })
	return c
}

type hub struct {
	mu        sync.Mutex
	listeners []chan Event
	closed    bool
}

func (h *hub) emit(e Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.listeners {
		select {
		case c <- e:
		default:
		}
	}
}

func (h *hub) remove(c chan Event) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if i := slices.Index(h.listeners, c); i >= 0 {
		h.listeners = slices.Delete(h.listeners, i, i+1)
		close(c)
	}
}

func (h *hub) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, c := range h.listeners {
		close(c)
	}
	h.listeners, h.closed = nil, true
}
