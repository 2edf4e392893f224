package actors

import (
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// pauseTime is how long senders are held off after the store has failed.
const pauseTime = time.Second

type (
	// blocks is what one neighbor sent in a batch.
	blocks struct {
		from   admit.Origin
		blocks []*messages.Block
	}
	// wanted adds contents. from, if set, sent their certificates, so may well hold them.
	wanted struct {
		wants []rankedWant
		ranks []rankedWant // of contents that may be wanted already
		from  holders.Holder
	}
	rankedWant struct {
		storage.Want
		rank messages.Rank
	}
	// unwanted drops contents that are whole or no longer wanted.
	unwanted []messages.ContentTag
	// reloadWants says that the store has changed behind the transfers' backs.
	reloadWants struct{}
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
	pinged holders.Holder
	pause  struct{}
)

// intake knows what the node wants. It supervises the transfers, hands them
// their blocks, and gathers their needs for feedback and beacons.
type intake struct {
	*wiring
	wants     *holders.Wants
	transfers map[messages.ContentTag]*running
	kept      map[messages.ContentTag]*messages.Needs // of stopped transfers
	rounds    []*round
	held      int
	backlog   int
	pausedTo  time.Time
	inDoubt   bool
	reloadAt  time.Time // zero unless the wants could not be read
	trouble   rateLimitedLog

	strays      []stray
	strayBlocks int
}

func (a *intake) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started, reloadWants:
		a.reload(c)
	case stage.Stopping:
		return
	case stage.Alarm:
		if !a.reloadAt.IsZero() && !c.Now().Before(a.reloadAt) {
			a.reload(c)
		}
	case blocks:
		a.route(c, m)
	case poll:
		a.poll(c, m)
	case stuff:
		a.stuff(c, m)
	case described:
		m.round.fill(m)
	case load:
		a.weigh(c, m)
	case wanted:
		for _, w := range m.wants {
			a.wants.SetRank(a.wants.Add(w.Content, w.Begun), w.rank)
		}
		for _, r := range m.ranks {
			if w := a.wants.Get(r.Content.Tag()); w != nil {
				a.wants.SetRank(w, r.rank)
			}
		}
		a.claimStrays(c)
		a.askOf(m.from)
	case unwanted:
		for _, tag := range m {
			a.stop(c, tag)
			a.wants.Remove(tag)
			delete(a.kept, tag)
		}
	case idle:
		if t := a.transfers[m.tag]; t != nil && c.Now().Sub(t.blockAt) >= idleTime {
			if a.stop(c, m.tag); m.needs != nil {
				a.kept[m.tag] = m.needs
			}
		}
	case moreNeeded:
		if w := a.wants.Get(messages.ContentTag(m)); w != nil {
			holder, _ := w.HolderOf()
			a.askOf(holder)
		}
	case ending:
		if w := a.wants.Get(messages.ContentTag(m)); w != nil {
			if holder, ok := w.HolderOf(); ok {
				a.ports[holder.Radio].radio.Offer(nudge{id: holder.ID, ending: true})
			}
		}
	default:
		a.receiveFromNeighbor(c, m)
	}
	a.noticeDoubt(c.Now())
	a.closeRounds(c)
	c.Wake(a.reloadAt)
}

func (a *intake) receiveFromNeighbor(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case declined:
		a.wants.Declined(m.from, m.tags)
		a.askOf(m.from)
		a.askOf(holders.Holder{})
	case neighborNews:
		if a.wants.News(c.Now(), m.from) {
			// Asking each of a crowd in turn is worth it only for more than beacons can name.
			if m.crowd <= fewNeighbors || a.wants.Waiting() > beaconContents {
				a.askOf(m.from)
			}
			a.ports[m.from.Radio].beacon.Offer(hurry{})
		}
	case left:
		a.wants.Left(holders.Holder(m))
	case judged:
		a.judge(c.Now(), m)
	case shutUntil:
		a.wants.Doubt(c.Now(), time.Time(m))
	case pinged:
		status := &messages.Status{Unfinished: a.wants.Len()}
		a.wants.Each(func(w *holders.Want) { status.MissingBytes += w.Content.Size - w.Have })
		a.ports[m.Radio].push.Offer(say{m.ID, push.Broadcast, [][]messages.Message{{status}}})
	case pause:
		a.pausedTo = c.Now().Add(pauseTime)
	case askProgress:
		have := map[messages.ContentTag]int64{}
		a.wants.Each(func(w *holders.Want) {
			if w.Have > 0 {
				have[w.Tag] = w.Have
			}
		})
		m <- have
	}
}

// askOf has a holder asked soon, or with none given, anyone.
func (a *intake) askOf(holder holders.Holder) {
	if holder.ID != messages.Anyone {
		a.ports[holder.Radio].radio.Offer(nudge{id: holder.ID})
		return
	}
	for _, p := range a.ports {
		p.beacon.Offer(hurry{})
	}
}

func (a *intake) askAnyone(now time.Time, p *port) {
	p.beacon.Offer(hurry{insist: a.wants.InDoubt(now)})
}

// noticeDoubt has beacons ask anyone as soon as doubt begins.
func (a *intake) noticeDoubt(now time.Time) {
	was := a.inDoubt
	if a.inDoubt = a.wants.InDoubt(now); a.inDoubt && !was {
		for _, p := range a.ports {
			a.askAnyone(now, p)
		}
	}
}

func (a *intake) reload(c *stage.Context) {
	if a.wants != nil {
		for _, w := range a.wants.InOrder() {
			a.stop(c, w.Tag)
		}
	}
	a.wants, a.transfers, a.kept = holders.New(), map[messages.ContentTag]*running{}, map[messages.ContentTag]*messages.Needs{}
	a.reloadAt = time.Time{}
	for want, err := range a.store.Wants() {
		if err != nil {
			a.reloadAt = c.Now().Add(storeTime)
			a.trouble.warn(a.reporter, Event{Time: c.Now(), Detail: "cannot read the list of unfinished files, and will keep trying: " + err.Error()})
			break
		}
		if w := a.wants.Add(want.Content, want.Begun); want.Begun {
			if h, err := a.store.Holding(w.Tag); err == nil {
				w.Have = heldBytes(h)
			}
		}
	}
	if a.wants.Len() > 0 {
		a.catalog.Send(askRanks{})
	}
	a.askOf(holders.Holder{})
}

func (a *intake) patience(radio int) time.Duration {
	return max(holders.Patience, 30*a.ports[radio].info.FrameTime())
}

// link allows a second for each 128 KiB, or on a slow radio four times the airtime; and the blocks of 8 chunks.
func (a *intake) link(radio, chunkSize int) holders.Link {
	const usualChunk = 128 << 10
	info := &a.ports[radio].info
	return holders.Link{
		Patience:    a.patience(radio),
		ChunkBlocks: 8 * max(chunkSize, usualChunk) / info.MTU,
		ChunkTime:   max(time.Second*time.Duration(max(chunkSize/usualChunk, 1)), 2*a.patience(radio), 4*info.FrameTime()*time.Duration(chunkSize/info.MTU)),
	}
}

func (a *intake) route(c *stage.Context, m blocks) {
	now := c.Now()
	for rest := m.blocks; len(rest) > 0; {
		tag, n := rest[0].Content, 1
		for n < len(rest) && rest[n].Content == tag {
			n++
		}
		var t *running
		chunkSize := 0
		if w := a.wants.Get(tag); w != nil {
			if chunkSize = w.Content.Len(0); a.backlog < 2*config.MaxStoreBacklog {
				t = a.transfer(c, w)
			}
		}
		a.wants.Block(now, holderOf(m.from), a.link(m.from.Radio, chunkSize), tag, n)
		if t != nil {
			t.blockAt = now
			t.ref.Offer(arrived{m.from, rest[:n]})
		} else {
			a.counters.blocksSurplus.Add(int64(n))
			a.keepStrays(stray{blocks{m.from, rest[:n]}, now})
		}
		rest = rest[n:]
	}
}
