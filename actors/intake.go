package actors

// The receive path:
//
//  1. radio.go decodes each batch of frames from the driver, and hands the blocks to the intake.
//  2. The intake, here, knows which contents are wanted, and routes each block to its content's transfer.
//  3. transfer.go joins blocks into chunks, and hands each to the writer.
//  4. writer.go has the store prove the chunk and keep it. It answers the transfer, and
//     tells the push queues, the exporter and, once the content is whole, the catalog.
//  5. flusher.go makes the store's writes durable.
//  6. Meanwhile neighbor.go decides when the sender is due feedback. The intake gathers needs
//     from the transfers (round.go), and the push queue sends them with the report (feedback.go).

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

type (
	// blocks is what one neighbor sent in a batch.
	blocks struct {
		from   admit.Origin
		blocks []*messages.Block
	}
	// wanted adds contents to fetch. from, if set, is the neighbor that sent their certificates, and so
	// may well hold them.
	wanted struct {
		wants []rankedWant
		ranks []rankedWant // of contents that may be wanted already
		from  holders.Holder
	}
	rankedWant struct {
		storage.Want
		rank messages.Rank
		have int64        // verified bytes, if known
		file catchup.File // zero for a piece of a cooperative download
	}
	// unwanted drops contents, and sends cancels to the holders that were asked for them.
	unwanted []messages.ContentTag
	// finished drops a content whose last block has come, so that no holder need be told.
	finished messages.ContentTag
	// moreNeeded says that a transfer has needs that its holder has not heard.
	moreNeeded messages.ContentTag
	// ending says that a transfer lacks only top-ups.
	ending messages.ContentTag
	// declined is a neighbor's Lack.
	declined struct {
		from holders.Holder
		tags []messages.ContentTag
	}
	// neighborNews says that a neighbor is new, or has more to offer.
	neighborNews struct {
		from  holders.Holder
		crowd int
	}
	// pinged says that a neighbor is due a status.
	pinged holders.Holder
)

// intake knows what the node wants. It supervises the transfers, hands them
// their blocks, and gathers their needs for feedback and beacons.
type intake struct {
	*reporter
	settings        *config.Config
	stations        stations
	catalog, reader *stage.Ref

	wants     *holders.Wants
	transfers *transfers
	versions  *catchup.Tracker
	cancels   holders.Cancels
	disk      diskGuard
	loading   loading
	strays    strays
	inDoubt   bool
}

func (a *intake) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		a.wants, a.versions = holders.New(), catchup.New(a.stations.patience)
		a.loading.begin(c, a.reader)
	case stage.Stopping:
		a.loading.abandon()
		return
	case stage.Alarm:
		a.loading.retry(c, a.reader)
	case blocks:
		a.route(c, m)
	case poll:
		a.poll(c, m)
	case sendBeacon:
		a.loading.beacons = append(a.loading.beacons, m)
	case described, load, idle, moreNeeded, ending, judged, sampled:
		a.fromTransfer(c, m)
	case declined, neighborNews, left, shutUntil, pinged:
		a.aboutNeighbor(c.Now(), m)
	default:
		a.aboutStore(c, m)
	}
	for _, beacon := range a.loading.dueBeacons(c) {
		a.gatherForBeacon(c, beacon)
	}
	a.catchUp(c)
	a.disk.report(c, a.catalog)
	a.noticeDoubt(c.Now())
	for _, r := range a.transfers.closeRounds(c) {
		a.send(r)
	}
	c.Wake(a.loading.retryAt)
}

// aboutStore takes in what is wanted, and how the store is doing.
func (a *intake) aboutStore(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case wanted, unwanted, finished:
		a.loading.record(m)
		a.changeWants(c, m)
	case reloadWants:
		a.loading.begin(c, a.reader)
	case wantsRead:
		a.reload(c, m)
	case diskRoom:
		a.fitWants(c, int64(m))
	case storeFailed:
		a.disk.failed(c.Now(), m)
	case askProgress:
		if !a.loading.postpone(m) {
			m <- a.progress()
		}
	case drainTransfers:
		m <- a.transfers.drain()
	}
}

func (a *intake) fromTransfer(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case described:
		m.round.fill(m)
	case load:
		if a.transfers.weigh(c, m) {
			a.wants.Get(m.tag).Have = m.have
		}
	case idle:
		a.transfers.stopIdle(c, m)
	case moreNeeded:
		if w := a.wants.Get(messages.ContentTag(m)); w != nil {
			holder, _ := w.HolderOf()
			a.stations.askOf(holder)
		}
	case ending:
		if w := a.wants.Get(messages.ContentTag(m)); w != nil {
			if holder, ok := w.HolderOf(); ok {
				a.stations[holder.Radio].radio.Offer(nudge{id: holder.ID, ending: true})
			}
		}
	case judged:
		a.judge(c.Now(), m)
	case sampled:
		a.versions.Sampled(c.Now(), m.Sample, m.covered, m.held)
	}
}

func (a *intake) aboutNeighbor(now time.Time, m stage.Message) {
	switch m := m.(type) {
	case declined:
		a.wants.Declined(m.from, m.tags)
		a.versions.Lacks(now, m.from, m.tags)
		a.stations.askOf(m.from)
		if next, ok := a.wants.After(m.from); ok {
			a.stations.askOf(next)
		}
		a.stations.askOf(holders.Holder{})
	case neighborNews:
		if a.wants.News(now, m.from) {
			// In a crowd, asking each neighbor in turn pays only if more contents are wanted than a beacon can
			// name.
			if m.crowd <= fewNeighbors || a.wants.Waiting() > beaconContents || a.versions.WorthAsking(now) {
				a.stations.askOf(m.from)
			}
			a.stations[m.from.Radio].beacon.Offer(hurry{})
		}
	case left:
		a.wants.Left(holders.Holder(m))
		a.cancels.Left(holders.Holder(m))
		a.versions.Left(holders.Holder(m))
	case shutUntil:
		a.wants.Doubt(now, time.Time(m))
	case pinged:
		a.stations[m.Radio].push.Offer(say{m.ID, push.Broadcast, [][]messages.Message{{a.status()}}})
	}
}

// eachUnfinished calls f for every content that is wanted for its own sake, in no order.
func (a *intake) eachUnfinished(f func(tag messages.ContentTag, size, have int64)) {
	a.wants.Each(func(w *holders.Want) {
		if !a.transfers.isSample(w.Tag) {
			f(w.Tag, w.Content.Size, w.Have)
		}
	})
	for tag, w := range a.disk.tooBig {
		f(tag, w.Content.Size, w.have)
	}
}

func (a *intake) status() *messages.Status {
	status := &messages.Status{}
	a.eachUnfinished(func(tag messages.ContentTag, size, have int64) {
		status.Unfinished++
		status.MissingBytes = units.Sum(status.MissingBytes, size-have+a.versions.Newest(tag))
	})
	return status
}

func (a *intake) progress() map[messages.ContentTag]int64 {
	begun := map[messages.ContentTag]int64{}
	a.eachUnfinished(func(tag messages.ContentTag, _, have int64) {
		if have > 0 {
			begun[tag] = have
		}
	})
	return begun
}

// noticeDoubt makes the beacons ask all holders as soon as the intake begins to doubt the ones that it
// asked.
func (a *intake) noticeDoubt(now time.Time) {
	was := a.inDoubt
	a.inDoubt = a.wants.InDoubt(now)
	if a.inDoubt && !was {
		for _, p := range a.stations {
			p.beacon.Offer(hurry{insist: true})
		}
	}
}

// route hands each run of blocks of one content to its transfer.
func (a *intake) route(c *stage.Context, m blocks) {
	for rest := m.blocks; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].Content == rest[0].Content {
			n++
		}
		a.routeRun(c, blocks{m.from, rest[:n]})
		rest = rest[n:]
	}
}

func (a *intake) routeRun(c *stage.Context, run blocks) {
	now, from, first := c.Now(), holderOf(run.from), run.blocks[0]
	var t *running
	chunkSize := 0
	w := a.wants.Get(first.Content)
	if w != nil {
		chunkSize = w.Content.Len(0)
		w.Received, w.HeardAt, w.HeardOn = w.Received+int64(len(run.blocks)*len(first.Data)), now, from.Radio
		if a.transfers.backlog < 2*config.MaxStoreBacklog {
			t = a.transfers.start(c, w)
		}
	}
	timing := a.stations[from.Radio].timing(chunkSize)
	a.wants.Block(now, from, timing, first.Content, len(run.blocks))
	if w != nil && !a.transfers.isSample(w.Tag) {
		a.versions.Block(now, from, w.Tag)
	} else {
		for _, b := range run.blocks { // short hash chunks of different levels share a frame
			a.versions.OtherBlock(now, from, b.Content, b.Chunk)
		}
	}
	if t != nil {
		t.blockAt = now
		t.ref.Offer(arrived(run))
		return
	}
	if w == nil && a.cancels.Block(now, from, first.Content, timing.Patience) {
		a.stations.cancelAt(from)
	}
	a.counters.blocksSurplus.Add(int64(len(run.blocks)))
	a.strays.keep(stray{run, now})
}
