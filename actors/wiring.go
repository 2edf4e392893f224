package actors

import (
	"crypto/ed25519"
	"sync/atomic"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/storage"
)

// wiring is what a node's actors are handed: each other's addresses, and things
// that do not change or are safe to share.
type wiring struct {
	*reporter
	id        messages.SenderID
	home      string
	settings  config.Config
	store     *storage.Store
	key       func() (ed25519.PrivateKey, error)
	mends     mends
	publisher *publish.Publisher
	template  publicationTemplate
	exports   *export.Registry
	fetches   fetches

	top, catalog, intake, writer, reader, flusher stage.Ref
	ports                                         []*port
}

// A port is one radio with the addresses of its actors.
type port struct {
	index  int
	driver radio.Radio
	info   radio.Info // as at the start; name and the driver have what changes
	isDown atomic.Bool

	radio, beacon, push, transmitter stage.Ref
}

// nodeActor is the top of the tree.
type nodeActor struct{ *wiring }

func (a nodeActor) Receive(c *stage.Context, m stage.Message) {
	defer a.fetches.supervise(c, m)
	if _, ok := m.(stage.Started); !ok {
		return
	}
	w := a.wiring
	c.SpawnBlocking(&w.writer, "store writer", func() stage.Actor { return &writer{wiring: w} })
	c.SpawnBlocking(&w.reader, "store reader", func() stage.Actor { return reader{w} })
	c.SpawnBlocking(&w.flusher, "store flusher", func() stage.Actor { return &flusher{wiring: w} })
	c.Spawn(&w.intake, "intake", func() stage.Actor { return &intake{wiring: w} })
	restarted := false
	c.SpawnBlocking(&w.catalog, "catalog", func() stage.Actor {
		defer func() { restarted = true }()
		return &catalog{wiring: w, restarted: restarted}
	})
	for _, p := range w.ports {
		c.Spawn(&p.radio, "radio", func() stage.Actor { return &radioActor{wiring: w, port: p} })
	}
}

// name is the radio's name now. One of plain udp takes that of its interface.
func (p *port) name() string { return p.driver.Info().Name }
