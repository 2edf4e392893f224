package actors

import (
	"errors"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/assemble"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// On a fast radio, a large part of a file can arrive between two regular flushes, and a crash would
// lose it. So the store is flushed early once the share maxStake of a file has come.
const maxStake = 0.015

type (
	// saveChunk is answered with chunkSaved.
	saveChunk struct {
		tag       messages.ContentTag
		chunk     assemble.Chunk
		from      *stage.Ref
		stake     float64 // the share of its file that a kill -9 would have this node alone fetch again
		weighOnly bool    // it is a hash chunk of a sample, to be proved and not stored
	}
	chunkSaved struct {
		chunk    messages.ChunkIndex
		gained   []messages.ChunkIndex // none if it was not stored
		wrong    bool
		whole    bool  // it was the last of its content
		reusable int64 // for weighOnly, the bytes of data that it names and the store holds
	}
	saveBlocks struct {
		tag     messages.ContentTag
		blocks  []messages.Block
		dropped []messages.ChunkIndex
	}
	// resume is answered with resumed. It goes to the writer, so that it sees all earlier saves.
	resume struct {
		tag  messages.ContentTag
		from *stage.Ref
	}
	resumed struct {
		storage.Holding
		blocks []messages.Block
	}
	// draftTo says which exporter is told of a content's chunks as they are stored.
	draftTo struct {
		content  messages.Content
		exporter *stage.Ref
	}
	// barrier is closed by the actor that gets it, once that has dealt with all earlier messages.
	barrier chan struct{}
)

// writer does the store's writes, off the receive path.
type writer struct {
	*reporter
	store                             *storage.Store
	stations                          stations
	fetches                           *fetches
	catalog, intake, flusher, janitor *stage.Ref

	stake   float64 // the sum of the chunks' stakes since the last flushSoon
	trouble rateLimitedLog
	drafts  map[messages.ContentTag]draftTo
}

func (a *writer) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		a.drafts = map[messages.ContentTag]draftTo{}
		a.catalog.Send(writerStarted{})
	case draftTo:
		if len(a.drafts) < maxDraftRoutes {
			a.drafts[m.content.Tag()] = m
		}
	case unwanted:
		for _, tag := range m {
			if d, ok := a.drafts[tag]; ok {
				d.exporter.Offer(dropDraft(d.content))
			}
			delete(a.drafts, tag)
		}
	case saveChunk:
		if m.weighOnly {
			a.weighChunk(c, m)
		} else {
			a.saveChunk(c, m)
		}
	case saveBlocks:
		a.check(c, m.apply(a.store))
	case logEncounters:
		a.check(c, m.apply(a.store))
	case resume:
		a.resume(c, m)
	case barrier:
		close(m)
	}
}

func (m saveBlocks) apply(store *storage.Store) (err error) {
	for _, chunk := range m.dropped {
		err = errors.Join(err, store.DropBlocks(m.tag, chunk))
	}
	return errors.Join(err, store.PutBlocks(m.blocks))
}

func (a *writer) saveChunk(c *stage.Context, m saveChunk) {
	gain, err := a.store.PutChunk(m.tag, m.chunk.Index, c.Share(m.chunk.Data))
	if err == nil && len(gain.Chunks) == 0 { // it is right, and was held already
		gain.Chunks = []messages.ChunkIndex{m.chunk.Index}
	}
	a.checkChunk(c, m.tag, err)
	m.from.Send(chunkSaved{chunk: m.chunk.Index, gained: gain.Chunks, wrong: errors.Is(err, storage.ErrWrongChunk), whole: gain.Whole})
	if err != nil {
		return
	}
	a.counters.chunksVerified.Add(1)
	a.stake += m.stake
	if a.stake >= maxStake {
		a.stake = 0
		a.flusher.Offer(flushSoon{})
	}
	for _, p := range a.stations {
		p.push.Send(contentGained{m.tag, gain.Chunks})
		p.beacon.Offer(gainedNews{})
	}
	if d, ok := a.drafts[m.tag]; ok {
		d.exporter.OfferUpTo(chunksStored{d.content, gain.Chunks}, draftBacklog)
	}
	if gain.Whole {
		delete(a.drafts, m.tag)
		a.catalog.Send(filesChanged(gain.Files))
		a.fetches.offer(contentWhole(m.tag))
	}
}

func (a *writer) weighChunk(c *stage.Context, m saveChunk) {
	reusable, err := a.store.Reusable(m.tag, m.chunk.Index, m.chunk.Data)
	a.checkChunk(c, m.tag, err)
	answer := chunkSaved{chunk: m.chunk.Index, wrong: errors.Is(err, storage.ErrWrongChunk), reusable: reusable}
	if err == nil {
		answer.gained = []messages.ChunkIndex{m.chunk.Index}
	}
	m.from.Send(answer)
}

// checkChunk acts on the reason that a chunk was not proved or stored, if there is one.
func (a *writer) checkChunk(c *stage.Context, tag messages.ContentTag, err error) {
	switch {
	case errors.Is(err, storage.ErrWrongChunk):
		a.counters.wrongChunks.Add(1)
	case errors.Is(err, storage.ErrNoParent): // its hash chunk was wrong; both are asked for again
	case errors.Is(err, storage.ErrNotFound): // the transfer's view is out of date
		a.intake.Send(reloadWants{})
	case errors.Is(err, storage.ErrDamaged):
		a.janitor.Send(heal(tag))
	default:
		a.check(c, err)
	}
}

func (a *writer) resume(c *stage.Context, m resume) {
	var r resumed
	var err error
	if r.Holding, err = a.store.Holding(m.tag); errors.Is(err, storage.ErrNotFound) || err == nil && r.Have.All() {
		a.intake.Send(unwanted{m.tag})
		return
	}
	if err != nil {
		a.check(c, err)
		return
	}
	for b, err := range a.store.Blocks(m.tag) {
		if err != nil { // the rest is asked for again
			a.check(c, err)
			break
		}
		r.blocks = append(r.blocks, b)
	}
	m.from.Send(r)
}

// check pauses the senders if the store cannot be written. Serving goes on.
func (a *writer) check(c *stage.Context, err error) {
	if err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.reporter, Event{Time: c.Now(), Detail: "cannot write the store, and will keep trying: " + err.Error()})
		a.intake.Send(storeFailed{err: err, pause: true})
		if errors.Is(err, storage.ErrFull) {
			a.janitor.Offer(reclaimSoon{})
		}
	}
}

// Abandon implements stage.Request.
func (m barrier) Abandon() { close(m) }
