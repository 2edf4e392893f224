package actors

import (
	"errors"
	"slices"
	"sync"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/messages"
)

type (
	// groupHeard is a part of a message for some cooperative download.
	groupHeard struct {
		from messages.SenderID
		part *messages.Group
	}
	// contentWhole says that the last chunk of a content has been stored.
	contentWhole messages.ContentTag
	// fetchesChanged says that a download has begun or ended.
	fetchesChanged struct{}
)

// fetches lists a node's cooperative downloads. It is safe for concurrent use.
type fetches struct {
	parent *stage.Ref // the actor that supervises them

	mu      sync.Mutex
	entries []*fetchEntry
}

type fetchEntry struct {
	ref      stage.Ref
	download *Download
	channel  messages.ChannelTag
	produce  func() stage.Actor
	phase    fetchPhase
}

type fetchPhase int

const (
	fetchReserved fetchPhase = iota
	fetchDue
	fetchRunning
	fetchEnded
)

// reserve lists e, unless another download would share its pieces in the store.
// If that download has been interrupted and is only saying goodbye, reserve waits for it.
func (f *fetches) reserve(e *fetchEntry) error {
	for {
		f.mu.Lock()
		i := slices.IndexFunc(f.entries, func(other *fetchEntry) bool { return other.channel == e.channel && other.phase != fetchEnded })
		if i < 0 {
			defer f.mu.Unlock()
			f.entries = append(f.entries, e)
			return nil
		}
		other := f.entries[i].download
		f.mu.Unlock()
		if other.ctx.Err() == nil {
			return errors.New("this home is already fetching that URL with that group; wait for it, " + advice.OtherHome)
		}
		<-other.done
	}
}

func (f *fetches) mark(e *fetchEntry, phase fetchPhase) {
	f.advance(e, phase)
	f.parent.Send(fetchesChanged{})
}

func (f *fetches) advance(e *fetchEntry, phase fetchPhase) {
	f.mu.Lock()
	defer f.mu.Unlock()
	e.phase = max(e.phase, phase)
}

// offer hands m to every download.
func (f *fetches) offer(m stage.Message) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, e := range f.entries {
		e.ref.Offer(m)
	}
}

// supervise gives each download its actor, as a child of the node's.
func (f *fetches) supervise(c *stage.Context, m stage.Message) {
	_, restarted := m.(stage.Started)
	if _, stopping := m.(stage.Stopping); stopping {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.entries = slices.DeleteFunc(f.entries, func(e *fetchEntry) bool {
		switch {
		case e.phase == fetchEnded:
			c.Stop(&e.ref)
		case e.phase == fetchDue || e.phase == fetchRunning && restarted:
			e.phase = fetchRunning
			c.SpawnBlocking(&e.ref, "fetcher", e.produce)
		}
		return e.phase == fetchEnded
	})
}
