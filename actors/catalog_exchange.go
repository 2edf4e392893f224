package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const forkedDetail = "two different versions have the same number, so its key is in use on two machines or was restored from a backup; " +
	"all nodes keep the same one, and the next version will replace both"

// exchange trades certificates with the neighbors.
type exchange struct {
	*reporter
	store     *storage.Store
	stations  stations
	node      messages.SenderID
	maxFiles  int
	files     *fileIndex
	directory *directory
	carrying  *carrying
	interims  *interims
	disk      *diskTroubles

	discovery []*discover.Discovery // for each radio
	wisher    catalog.Wisher
	told      summary // what the beacon timers were last told
}

// reset begins discovery anew, on the index as it is now.
func (x *exchange) reset(c *stage.Context) {
	x.discovery, x.wisher = nil, catalog.Wisher{}
	for _, p := range x.stations {
		x.discovery = append(x.discovery, discover.New(x.node, x.files.index, x.certificate, p.info, c.Rand))
	}
}

// certificate returns a file's certificate for sending, or nil if it cannot be read or the index does
// not have it yet.
func (x *exchange) certificate(tag messages.ChannelTag, id messages.FileID) *messages.Certificate {
	f, err := x.store.File(tag, id)
	if err != nil || f.Latest.Version > x.files.index.Get(tag, id).Version {
		return nil
	}
	return f.Latest
}

func (x *exchange) beacon(c *stage.Context, m beaconHeard) {
	x.discovery[m.station.index].Beacon(c.Now(), m.from, m.beacon, m.stable, m.crowd)
	if !m.beacon.Carries {
		return
	}
	carrier := holders.Holder{Radio: m.station.index, ID: m.from}
	if wishes := x.wisher.Wish(carrier, x.files.channels, m.station.info.MTU, c.Rand); wishes != nil {
		m.station.push.Offer(say{m.from, push.Broadcast, [][]messages.Message{{wishes}}})
	}
}

func (x *exchange) hear(c *stage.Context, m discoveries) {
	discovery := x.discovery[m.station.index]
	for _, d := range m.heard {
		switch message := d.message.(type) {
		case *messages.Certificate:
			isNew := x.learn(c, holders.Holder{Radio: m.station.index, ID: d.from}, message)
			discovery.Learned(c.Now(), d.from, message.Channel, isNew)
		case *messages.Wishes:
			x.files.errors.check(c.Now(), x.carrying.hear(c, message))
		case *messages.AskWhole:
			x.interims.answer(m.station, d.from, message)
		default:
			discovery.Handle(c.Now(), d.from, message)
		}
	}
}

func (x *exchange) left(neighbor holders.Holder) {
	x.discovery[neighbor.Radio].Left(neighbor.ID)
	delete(x.wisher, neighbor)
}

// learn takes in a certificate from the air, whoever it was sent for, and reports whether it was new.
func (x *exchange) learn(c *stage.Context, from holders.Holder, cert *messages.Certificate) bool {
	if cert.Channel == directoryTag {
		isNew := x.directory.learn(c, cert)
		if isNew {
			x.files.errors.check(c.Now(), x.carrying.consider(c, cert))
		}
		return isNew
	}
	ch := x.files.channels[cert.Channel]
	if ch == nil || ch.Blocked != "" {
		return false
	}
	record := cert.Record()
	held := x.files.index.Get(cert.Channel, record.File)
	switch {
	case held.Version > record.Version:
		x.interims.learnOlder(c, from, ch, cert)
	case held.Record == record:
	case !cert.SignedBy(ch.Ticket):
		x.counters.forgedCertificates.Add(1)
		x.stations[from.Radio].radio.Offer(accuse{admit.Origin{Radio: from.Radio, ID: from.ID}, true, "a forged certificate"})
	case !catalog.HasRoomFor(x.files.index, cert, x.maxFiles):
		if ch.OverLimit == "" {
			ch.OverLimit = cert.Path
			x.warn(channelWarning(c.Now(), &ch.Subscription, publish.TooManyFiles(x.maxFiles).Error()))
		}
	case ch.Own:
		return x.learnRival(c, ch, held, cert)
	default:
		return x.keep(c, from, ch, held, cert)
	}
	return false
}

// learnRival hands the publisher actor a certificate of a channel that is published here, since only
// the publisher writes to such channels.
func (x *exchange) learnRival(c *stage.Context, ch *catalog.Channel, held discover.Entry, cert *messages.Certificate) bool {
	if held.Version == cert.Version && !messages.Reserved(cert.Path) {
		x.warnOfFork(c.Now(), ch, cert)
	}
	outranks := cert.Record().Compare(held.Record) > 0
	if outranks {
		x.files.children.tellPublisher(c, rivalHeard{ch.Ticket, cert})
	}
	return outranks
}

func (x *exchange) keep(c *stage.Context, from holders.Holder, ch *catalog.Channel, held discover.Entry, cert *messages.Certificate) bool {
	cost, fits := x.carrying.costOf(ch, cert)
	if !fits {
		return false
	}
	change, err := x.store.Supersede(cert, x.files.planner.WantsVersion(ch, cert, held.State != discover.Absent))
	x.files.errors.check(c.Now(), err)
	x.disk.triedToStore(ch, err)
	if err != nil {
		return false
	}
	if change.Forked {
		x.warnOfFork(c.Now(), ch, change.File.Latest)
	}
	if change.Stored {
		x.counters.certificatesLearned.Add(1)
		x.files.wanted.from, ch.CarryCost = from, ch.CarryCost+cost
	}
	x.files.apply(c, change)
	return change.Stored
}

func (x *exchange) warnOfFork(now time.Time, ch *catalog.Channel, cert *messages.Certificate) {
	e := fileEvent(Warning, now, ch, cert)
	e.Detail = forkedDetail
	x.warn(e)
}

// announce puts what has just been published on the air.
func (x *exchange) announce(changes published) {
	for _, change := range changes {
		if !change.File.Complete() {
			continue
		}
		for _, p := range x.stations {
			p.push.Send(contentChanged(change.File.Latest.Content.Tag()))
		}
	}
	x.tellBeacons() // the beacon must not go out before it has the new digest
	for _, p := range x.stations {
		p.beacon.Offer(gainedNews{published: true})
	}
}

// tellBeacons gives the beacon timers the catalog's summary, if it has changed.
func (x *exchange) tellBeacons() {
	var s summary
	s.digest, s.files = x.files.index.Summary()
	if s == x.told {
		return
	}
	x.told = s
	for i, p := range x.stations {
		x.discovery[i].Outgrown(s.digest)
		p.beacon.Send(s)
	}
}

// step sends what discovery has to say, and returns when it is next due.
func (x *exchange) step(now time.Time) (wake time.Time) {
	if x.files.searchAgain {
		x.files.searchAgain = false
		for _, d := range x.discovery {
			d.Forget()
		}
	}
	x.tellBeacons()
	for i, d := range x.discovery {
		d.SetTempo(x.stations[i].frameTime())
		out, at := d.Step(now)
		for _, o := range out {
			x.stations[i].push.Offer(say{o.To, push.Cheapest, [][]messages.Message{o.Messages}})
		}
		wake = pace.Sooner(wake, at)
	}
	return wake
}
