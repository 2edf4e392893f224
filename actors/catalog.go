package actors

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/discover"
	"github.com/passby-net/passby/internal/guard"
	"github.com/passby-net/passby/internal/pace"
	"github.com/passby-net/passby/internal/push"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/internal/trust"
	"github.com/passby-net/passby/internal/turns"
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
	index       *discover.Index
	channels    map[messages.ChannelTag]*channel
	collections []collection
	discovery   []*discover.Discovery // for each radio
	loadErr     error
	writerKnown bool
	told        summary
	trouble     nag
	restarted   bool
	rereading   rereading

	trustChanged bool
	trustAt      time.Time // when the next statement expires

	planStale  bool
	planAt     time.Time // not before
	thinnedAt  time.Time
	wishes     []messages.ChannelTag // of neighbors, the latest last
	wishesSent map[turns.Holder]int

	// Gathered over one message.
	wanted   wanted
	unwanted unwanted
	toExport []*channel
}

func (k *catalog) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		if k.start(c); k.restarted { // what it had yet to tell the intake is lost
			k.intake.Send(reloadWants{})
		}
	case stage.Stopping:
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
				k.learn(c, turns.Holder{Radio: m.port.index, ID: d.from}, message)
			case *messages.Wishes:
				k.check(c, k.wished(c, message))
			default:
				k.discovery[m.port.index].Handle(now, d.from, message)
			}
		}
	case left:
		k.discovery[m.Radio].Left(m.ID)
		delete(k.wishesSent, turns.Holder(m))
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
	case watched:
		k.watched(c, m)
	}
	k.finish(c)
}

func (k *catalog) start(c *stage.Context) {
	k.index, k.channels = discover.NewIndex(), map[messages.ChannelTag]*channel{}
	k.wishesSent = map[turns.Holder]int{}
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
	k.loadErr = k.load(c)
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

// learn takes in a certificate from the air, whoever it was sent for.
func (k *catalog) learn(c *stage.Context, from turns.Holder, cert *messages.Certificate) {
	ch, stored := k.channels[cert.Channel], false
	defer func() { k.discovery[from.Radio].Learned(c.Now(), from.ID, cert.Channel, stored) }()
	if cert.Channel == directoryTag {
		stored = k.learnListing(c, cert)
	}
	if ch == nil || ch.blocked != "" {
		return
	}
	record := cert.Record()
	held := k.index.Get(cert.Channel, record.File)
	if held.Version > record.Version || held.Record == record {
		return
	}
	if !cert.SignedBy(ch.Ticket) {
		k.counters.forgedCertificates.Add(1)
		k.ports[from.Radio].radio.Offer(accuse{guard.Origin{Radio: from.Radio, ID: from.ID}, true, "a forged certificate"})
		return
	}
	if err := k.roomFor(ch.tag, cert.Path); err != nil {
		if !ch.tooLong {
			k.warn(Event{Time: c.Now(), Channel: ch.label(), Detail: err.Error()})
		}
		ch.tooLong = true
		return
	}
	cost, fits := k.roomToCarry(ch, cert)
	if !fits {
		return
	}
	// Under a plan, a new file waits for its place in it, and a new version keeps its file's.
	change, err := k.store.Accept(cert, ch.wants(cert) && (!k.planned(ch) || held.State != discover.Absent))
	if k.check(c, err); err != nil {
		return
	}
	if change.Forked {
		k.warn(k.event(c, Warning, change.File,
			"two different versions have the same number, so its key is in use on two machines; all nodes keep the same one, and the next version will replace both"))
	}
	if stored = change.Stored; stored {
		k.counters.certificatesLearned.Add(1)
		k.wanted.from, ch.cost = from, ch.cost+cost
	}
	k.apply(c, change)
}

func (k *catalog) published(c *stage.Context, changes published) {
	for _, change := range changes {
		k.apply(c, change)
		if f := change.File; f.Complete() {
			tag := f.Latest.Content.Tag()
			k.unwanted = append(k.unwanted, tag)
			for _, p := range k.ports {
				p.push.Send(contentChanged(tag))
			}
		}
	}
	k.tell() // the beacon must not go out before it has the new digest
	for _, p := range k.ports {
		p.beacon.Offer(gainedNews{published: true})
	}
}

func (k *catalog) apply(c *stage.Context, change storage.Change) {
	if change.File.Latest != nil {
		k.note(c, change.File)
	}
	for _, tag := range change.Unwanted {
		k.wanted.wants = slices.DeleteFunc(k.wanted.wants, func(w rankedWant) bool { return w.Content.Tag() == tag })
	}
	k.unwanted = append(k.unwanted, change.Unwanted...)
	if change.Want != nil && k.channels[change.File.Latest.Channel] != nil {
		cert := change.File.Latest
		k.wanted.wants = append(k.wanted.wants, rankedWant{*change.Want, k.rank(k.channels[cert.Channel], cert)})
	}
}

func entryOf(f storage.File) discover.Entry {
	e := discover.Entry{Record: f.Latest.Record()}
	if f.Wanted && !f.Latest.Deleted {
		e.Content, e.Size, e.State = f.Latest.Content.Tag(), f.Latest.Content.Size, discover.Missing
		if f.Complete() {
			e.State = discover.Whole
		}
	}
	return e
}

func (k *catalog) enter(f storage.File) {
	if k.index.Put(f.Latest.Channel, entryOf(f)); f.Latest.Path == messages.SealPath {
		k.index.Touch(f.Latest.Channel, f.Latest.Modified)
	}
	k.countOwn(k.channels[f.Latest.Channel])
}

// forgetCatalogs has every neighbor's catalog searched again.
func (k *catalog) forgetCatalogs() {
	for _, d := range k.discovery {
		d.Forget()
	}
}

// note brings the index up to date with a file, and tells those who wait for it.
func (k *catalog) note(c *stage.Context, f storage.File) {
	tag, e := f.Latest.Channel, entryOf(f)
	ch, old := k.channels[tag], k.index.Get(tag, e.File)
	if ch == nil || old == e || old.Compare(e.Record) > 0 {
		return
	}
	if k.enter(f); old.Record != e.Record {
		k.changed(ch)
	}
	switch {
	case ch.Ticket.Name == trust.Channel:
		k.trustChanged = true
		return
	case messages.Reserved(f.Latest.Path):
		return
	case e.State == discover.Missing:
		if old.Record != e.Record || old.State == discover.Absent {
			k.events.emit(k.event(c, FileLearned, f, ""))
		}
		if k.draft(ch, f); f.Readable == nil {
			return
		}
	case e.State == discover.Whole:
		k.log.Debug("a file is whole", "channel", ch.label(), "path", f.Latest.Path)
		k.events.emit(k.event(c, FileWhole, f, ""))
	case f.Latest.Deleted && old.State != discover.Absent:
		k.events.emit(k.event(c, FileDeleted, f, ""))
	}
	if ch.export != nil {
		if len(ch.export.ids) == 0 {
			k.toExport = append(k.toExport, ch)
		}
		ch.export.ids = append(ch.export.ids, e.File)
	}
}

// refresh reads every file again.
func (k *catalog) refresh(c *stage.Context) {
	for _, ch := range k.sorted() {
		for f, err := range k.store.Files(ch.tag) {
			if k.check(c, err); err == nil && ch.blocked == "" {
				k.note(c, f)
			}
		}
	}
}

func (k *catalog) event(c *stage.Context, kind EventKind, f storage.File, detail string) Event {
	return Event{
		Kind: kind, Time: c.Now(), Channel: k.channels[f.Latest.Channel].label(),
		Path: f.Latest.Path, Version: f.Latest.Version, Size: f.Latest.Content.Size, Detail: detail,
	}
}

func (k *catalog) sorted() []*channel {
	return slices.SortedFunc(maps.Values(k.channels), func(a, b *channel) int {
		return cmp.Or(cmp.Compare(a.label(), b.label()), cmp.Compare(a.tag, b.tag))
	})
}
