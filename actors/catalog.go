package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/recent"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

type (
	// discoveries is what one batch held for the catalog.
	discoveries struct {
		port  *port
		heard []discovery
	}
	discovery struct {
		from    messages.SenderID
		message messages.Message
	}
	beaconHeard struct {
		port   *port
		from   messages.SenderID
		beacon *messages.Beacon
		stable bool
		crowd  int
	}
	askSummary struct{ port *port }
	// askRanks says that the intake has lost the ranks of what it wants.
	askRanks struct{}
	// published is what a publisher on this node has put in the store.
	published []storage.Change
	// filesChanged says that files have become whole, or have ceased to be.
	filesChanged []storage.File
	// writerStarted says that a filesChanged may have been lost in a crash.
	writerStarted struct{}
)

// catalog keeps the subscriptions and certificates, and runs discovery. It
// reads and writes certificates in the store itself; blocks never wait for it.
type catalog struct {
	*wiring
	index        *discover.Index
	channels     map[messages.ChannelTag]*channel
	collections  []collection
	discovery    []*discover.Discovery // for each radio
	loadErr      error
	writerKnown  bool
	publisherRef *stage.Ref // nil until it is needed
	told         summary
	trouble      rateLimitedLog
	clashes      rateLimitedLog
	restarted    bool
	rereading    rereading

	askedWhole recent.Map[fileKey, time.Time]
	disk       storeTrouble
	unstored   map[messages.ChannelTag]bool // channels of which a certificate could not be written

	standing     standing
	trustChanged bool
	trustAt      time.Time // when the next statement expires

	planStale  bool
	planAt     time.Time // not before
	thinnedAt  time.Time
	wishes     []messages.ChannelTag // of neighbors, the latest last
	wishesSent map[holders.Holder]int

	// Gathered over one message.
	wanted   wanted
	unwanted unwanted
	toExport []*channel
}

func (k *catalog) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		k.writerKnown = k.restarted
		if k.start(c); k.restarted { // what it had yet to tell the intake is lost
			k.intake.Send(reloadWants{})
		}
	case stage.Stopping:
		for _, ch := range k.sorted() { // or a restart would wait for their work
			k.stopChildren(c, ch)
		}
		return
	case call:
		m.run(c, k)
	case beaconHeard:
		if k.loadErr != nil {
			break
		}
		k.discovery[m.port.index].Beacon(now, m.from, m.beacon, m.stable, m.crowd)
		if m.beacon.Carries {
			k.wishOf(c, m.port, m.from)
		}
	case discoveries:
		if k.loadErr != nil { // it would answer wrongly, and the neighbors ask again
			break
		}
		for _, d := range m.heard {
			switch message := d.message.(type) {
			case *messages.Certificate:
				k.learn(c, holders.Holder{Radio: m.port.index, ID: d.from}, message)
			case *messages.Wishes:
				k.check(c, k.wished(c, message))
			case *messages.AskWhole:
				k.answerWhole(m.port, d.from, message)
			default:
				k.discovery[m.port.index].Handle(now, d.from, message)
			}
		}
	case left:
		k.discovery[m.Radio].Left(m.ID)
		delete(k.wishesSent, holders.Holder(m))
	case endInterim:
		k.endInterim(c, m)
	case askWhole:
		k.askWhole(now, m)
	case storeTrouble:
		k.noteStoreTrouble(c, m)
	case storeMended:
		k.reread(c)
	case askRanks:
		for _, ch := range k.sorted() {
			k.rerank(ch)
		}
	case askSummary:
		k.tell()
		m.port.beacon.Send(k.told)
	case published:
		k.published(c, m)
	case filesChanged:
		for _, f := range m {
			current, err := k.store.File(f.Latest.Channel, f.Latest.File()) // a newer version may have come since
			if err == nil {
				k.note(c, current)
				if !current.Complete() {
					k.goOn(c, fileKey{f.Latest.Channel, f.Latest.File()})
				}
			} else if !errors.Is(err, storage.ErrNotFound) {
				k.check(c, err)
			}
		}
	case writerStarted:
		if k.writerKnown {
			k.refresh(c)
		}
		k.writerKnown = true
	case exporterState:
		k.exporterState(m)
	case publisherRestarted: // a crash has lost its backlog
		k.forgetCatalogs()
		k.reviewOwn(c)
	case overtaken:
		if ch := k.channels[messages.ChannelTag(m)]; ch != nil {
			for _, w := range ch.watchers {
				w.ref.Send(pathChanged{})
			}
		}
	}
	k.finish(c)
}

func (k *catalog) start(c *stage.Context) {
	k.index, k.channels = discover.NewIndex(), map[messages.ChannelTag]*channel{}
	k.wishesSent = map[holders.Holder]int{}
	certificate := func(tag messages.ChannelTag, id messages.FileID) *messages.Certificate {
		// One that cannot be read is not offered, nor one that a publisher has yet to flush.
		f, err := k.store.File(tag, id)
		if err != nil || f.Latest.Version > k.index.Get(tag, id).Version {
			return nil
		}
		return f.Latest
	}
	for _, p := range k.ports {
		k.discovery = append(k.discovery, discover.New(k.id, k.index, certificate, p.info, c.Rand))
	}
	_ = k.publisher.Recover() // if the store cannot be written, the next commit does it
	k.loadErr = k.load(c)
	k.reviewOwn(c)
	k.check(c, k.loadErr)
}

// finish passes on what the last message brought about.
func (k *catalog) finish(c *stage.Context) {
	now := c.Now()
	k.rereadIfDue(c)
	if k.trustChanged || !k.trustAt.IsZero() && !now.Before(k.trustAt) {
		k.check(c, k.applyTrust(c))
	}
	planAt := k.replan(c)
	if k.unwanted != nil {
		k.intake.Send(k.unwanted)
		k.writer.Send(k.unwanted)
	}
	if len(k.wanted.wants)+len(k.wanted.ranks) > 0 {
		k.intake.Send(k.wanted)
	}
	for _, ch := range k.toExport {
		ch.export.send()
	}
	k.wanted, k.unwanted, k.toExport = wanted{}, nil, nil
	k.tell()
	wake := pace.Sooner(pace.Sooner(k.trustAt, planAt), k.rereading.at)
	for i, d := range k.discovery {
		out, at := d.Step(now)
		for _, o := range out {
			k.ports[i].push.Offer(say{o.To, push.Cheapest, [][]messages.Message{o.Messages}})
		}
		wake = pace.Sooner(wake, at)
	}
	c.Wake(wake)
}

// tell gives the beacon timers the catalog's summary, if it has changed.
func (k *catalog) tell() {
	var s summary
	if s.digest, s.files = k.index.Summary(); s == k.told {
		return
	}
	k.told = s
	for i, p := range k.ports {
		k.discovery[i].Outgrown(s.digest)
		p.beacon.Send(s)
	}
}

// forgetCatalogs has every neighbor's catalog searched again.
func (k *catalog) forgetCatalogs() {
	for _, d := range k.discovery {
		d.Forget()
	}
}
