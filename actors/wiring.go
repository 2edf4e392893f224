package actors

import (
	"crypto/ed25519"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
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

	top, catalog, intake, writer, reader, flusher, janitor stage.Ref
	stations                                               stations
}

// nodeActor is the top of the tree.
type nodeActor struct{ *wiring }

func (a nodeActor) Receive(c *stage.Context, m stage.Message) {
	defer a.fetches.supervise(c, m)
	if _, ok := m.(stage.Started); !ok {
		return
	}
	w := a.wiring
	c.SpawnBlocking(&w.writer, "store writer", func() stage.Actor {
		return &writer{
			reporter: w.reporter, store: w.store, stations: w.stations, fetches: &w.fetches,
			catalog: &w.catalog, intake: &w.intake, flusher: &w.flusher, janitor: &w.janitor,
		}
	})
	c.SpawnBlocking(&w.reader, "store reader", func() stage.Actor { return reader{w.store, &w.janitor} })
	c.SpawnBlocking(&w.flusher, "store flusher", func() stage.Actor {
		return &flusher{reporter: w.reporter, store: w.store, mender: w.mender(), intake: &w.intake, toldRoom: -1}
	})
	c.SpawnBackground(&w.janitor, "store janitor", func() stage.Actor {
		return &janitor{reporter: w.reporter, settings: &w.settings, store: w.store, mender: w.mender(), home: w.home}
	})
	c.Spawn(&w.intake, "intake", func() stage.Actor {
		return &intake{
			reporter: w.reporter, settings: &w.settings, stations: w.stations, catalog: &w.catalog, reader: &w.reader,
			transfers: newTransfers(&w.counters, &w.settings, &w.writer),
		}
	})
	restarted := false
	c.SpawnBlocking(&w.catalog, "catalog", func() stage.Actor {
		defer func() { restarted = true }()
		return newCatalog(w, restarted)
	})
	for _, p := range w.stations {
		c.Spawn(&p.radio, "radio", func() stage.Actor {
			return &radioActor{
				reporter: w.reporter, id: w.id, settings: &w.settings, fetches: &w.fetches, station: p,
				catalog: &w.catalog, intake: &w.intake, reader: &w.reader, writer: &w.writer, janitor: &w.janitor,
			}
		})
	}
}
