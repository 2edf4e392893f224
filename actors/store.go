package actors

import (
	"cmp"
	"errors"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/assemble"
	"github.com/passby-net/passby/internal/push"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// A second of a fast radio is a large part of most files, so the store is flushed
// sooner once maxStake of one has come, though not more often than minFlushInterval.
const (
	maxStake         = 0.015
	minFlushInterval = 100 * time.Millisecond
)

type (
	// saveChunk is answered with chunkSaved.
	saveChunk struct {
		tag   messages.ContentTag
		chunk assemble.Chunk
		from  *stage.Ref
		stake float64 // the share of its file that a kill -9 would have this node alone fetch again
	}
	chunkSaved struct {
		chunk  messages.ChunkIndex
		gained []messages.ChunkIndex // none if it was not stored
		wrong  bool
		whole  bool // it was the last of its content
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
	// draftTo says which exporter gets a content's chunks as they are verified.
	draftTo struct {
		content  messages.Content
		exporter *stage.Ref
	}
	// heal asks for a content to be verified, since a read of it failed.
	heal messages.ContentTag
	// flushSoon says that much is at stake.
	flushSoon struct{}
	// barrier is closed once all that came before it is written.
	barrier chan struct{}

	// read is answered with holdings and chunksRead.
	read struct {
		opens  []messages.ContentTag
		chunks []push.Read
		from   *stage.Ref
	}
	holdings []holding
	holding  struct {
		tag             messages.ContentTag
		storage.Holding // zero if the content is unknown
	}
	chunksRead []chunkRead
	chunkRead  struct {
		push.Read
		data []byte
	}
)

// writer does the store's writes, off the receive path.
type writer struct {
	*wiring
	stake   float64 // since the last flushSoon
	trouble nag
	drafts  map[messages.ContentTag]draftTo
	healed  map[messages.ContentTag]time.Time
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
			delete(a.drafts, tag)
		}
	case saveChunk:
		a.saveChunk(c, m)
	case saveBlocks:
		a.check(c, m.apply(a.store))
	case logEncounters:
		a.check(c, m.apply(a.store))
	case resume:
		a.resume(c, m)
	case heal:
		a.heal(c, messages.ContentTag(m))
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
	switch {
	case err == nil && len(gain.Chunks) == 0: // it was held already
		gain.Chunks = []messages.ChunkIndex{m.chunk.Index}
	case errors.Is(err, storage.ErrWrongChunk):
		a.counters.wrongChunks.Add(1)
	case errors.Is(err, storage.ErrNoParent): // its hash chunk was wrong; both are asked for again
	case errors.Is(err, storage.ErrNotFound): // the transfer's view is out of date
		a.intake.Send(reloadWants{})
	case errors.Is(err, storage.ErrDamaged):
		a.heal(c, m.tag)
	default:
		a.check(c, err)
	}
	m.from.Send(chunkSaved{m.chunk.Index, gain.Chunks, errors.Is(err, storage.ErrWrongChunk), err == nil && gain.Whole})
	if err != nil {
		return
	}
	a.counters.chunksVerified.Add(1)
	if a.stake += m.stake; a.stake >= maxStake {
		a.stake = 0
		a.flusher.Offer(flushSoon{})
	}
	for _, p := range a.ports {
		p.push.Send(contentGained{m.tag, gain.Chunks})
		p.beacon.Offer(gainedNews{})
	}
	if d, ok := a.drafts[m.tag]; ok && m.chunk.Index < d.content.DataChunks() {
		d.exporter.OfferSpare(draft{d.content, m.chunk}, draftBacklog/d.content.ChunkSize)
	}
	if gain.Whole {
		delete(a.drafts, m.tag)
		a.catalog.Send(filesChanged(gain.Files))
		a.fetches.offer(contentWhole(m.tag))
	}
}

func (a *writer) resume(c *stage.Context, m resume) {
	var r resumed
	var err error
	if r.Holding, err = a.store.Holding(m.tag); errors.Is(err, storage.ErrNotFound) || err == nil && r.Have.All() {
		a.intake.Send(unwanted{m.tag})
		return
	}
	if a.check(c, err); err != nil {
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

func (a *writer) heal(c *stage.Context, tag messages.ContentTag) {
	if c.Now().Sub(a.healed[tag]) < time.Minute { // every read that was waiting reports the same damage
		return
	}
	a.healed = map[messages.ContentTag]time.Time{tag: c.Now()}
	found, err := a.store.Verify(a.life, tag)
	a.check(c, err)
	a.damaged(c.Now(), found.Damaged)
}

// damaged tells all who should know that files have lost chunks.
func (w *wiring) damaged(now time.Time, files []storage.File) {
	if len(files) == 0 {
		return
	}
	for _, f := range files {
		w.warn(Event{Time: now, Path: f.Latest.Path, Detail: damagedDetail})
		for _, p := range w.ports {
			p.push.Send(contentChanged(f.Latest.Content.Tag()))
		}
	}
	w.catalog.Send(filesChanged(files))
	w.intake.Send(reloadWants{})
}

// check pauses the senders if the store cannot be written. Serving goes on.
func (a *writer) check(c *stage.Context, err error) {
	if err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.wiring, Event{Time: c.Now(), Detail: "cannot write the store, and will keep trying: " + err.Error()})
		a.intake.Send(pause{})
	}
}

// reader reads for the push queues, so that sending never waits on a write.
type reader struct{ *wiring }

func (a reader) Receive(_ *stage.Context, m stage.Message) {
	r, ok := m.(read)
	if !ok {
		return
	}
	var opened holdings
	for _, tag := range r.opens {
		h, err := a.store.Holding(tag)
		if err != nil {
			h = storage.Holding{}
		}
		opened = append(opened, holding{tag, h})
	}
	if opened != nil {
		r.from.Send(opened)
	}
	// Chunks go back in small batches, so that the air never waits for the last.
	const batchBytes = 64 << 10
	var done chunksRead
	size := 0
	for i, want := range r.chunks {
		data, err := a.store.AppendChunk(push.ChunkBuffer(), want.Content, want.Chunk)
		if errors.Is(err, storage.ErrDamaged) {
			a.writer.Send(heal(want.Content))
		}
		done, size = append(done, chunkRead{want, data}), size+len(data)
		if size >= batchBytes || i == len(r.chunks)-1 {
			r.from.Send(done)
			done, size = nil, 0
		}
	}
}

// flusher makes the store's writes durable, and reclaims superseded data.
type flusher struct {
	*wiring
	flushedAt time.Time
	reclaimAt time.Time
	mendAt    time.Time
	mendPause time.Duration
	trouble   nag
}

func (a *flusher) Receive(c *stage.Context, m stage.Message) {
	if _, stopping := m.(stage.Stopping); stopping {
		return
	}
	now := c.Now()
	if _, soon := m.(flushSoon); soon {
		c.Wake(a.flushedAt.Add(minFlushInterval))
		return
	}
	a.flushedAt = now
	c.Wake(now.Add(config.FlushInterval))
	err := a.mendInTurn(now)
	if err == nil && !now.Before(a.reclaimAt) {
		every, most := min(a.settings.ReclaimAfter/4, time.Minute), int64(config.MaxSupersededBytes)
		if limit := cmp.Or(a.settings.Quota, a.settings.Carry); limit > 0 { // what is evicted must really go
			every, most = min(every, 2*time.Second), min(most, limit/20)
		}
		a.reclaimAt = now.Add(every)
		var freed int64
		freed, err = a.store.Reclaim(now, a.settings.ReclaimAfter, most)
		a.counters.bytesReclaimed.Add(freed)
	}
	if err = errors.Join(err, a.store.Flush()); err != nil && a.life.Err() == nil {
		a.counters.storeErrors.Add(1)
		a.trouble.warn(a.wiring, Event{Time: now, Detail: "cannot write the store to the disk, and will keep trying: " + err.Error()})
	}
}

// Abandon implements stage.Request.
func (m barrier) Abandon() { close(m) }
