package actors

import (
	"errors"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// What the catalog hears from the other actors. catalog_requests.go has what the Node asks of it.
type (
	// discoveries is what one batch of frames held for the catalog.
	discoveries struct {
		station *station
		heard   []discovery
	}
	discovery struct {
		from    messages.SenderID
		message messages.Message
	}
	beaconHeard struct {
		station *station
		from    messages.SenderID
		beacon  *messages.Beacon
		stable  bool
		crowd   int
	}
	// askSummary asks for the summary that a radio's beacons are to carry.
	askSummary struct{ station *station }
	// askRanks says that the intake has lost the ranks of what it wants.
	askRanks struct{}
	// published is what this node's publisher has made durable.
	published []storage.Change
	// filesChanged says that files have become whole, or have ceased to be.
	filesChanged []storage.File
	// writerStarted says that a filesChanged may have been lost in a crash.
	writerStarted struct{}
	// publisherRestarted says that the publisher actor has lost its backlog.
	publisherRestarted struct{}
	// overtaken says that neighbors have brought versions of a channel that is published here.
	overtaken messages.ChannelTag
)

// catalogActor keeps the subscriptions and certificates, and runs discovery.
// Package catalog makes its decisions. It hands each message to one of its parts,
// which read and write the store themselves; no block ever waits for them.
type catalogActor struct {
	publisher *publish.Publisher
	intake    *stage.Ref
	restarted bool

	errors        *storeErrors
	children      *children
	files         *fileIndex
	planning      *planning
	subscriptions *subscriptions
	authorities   *authorities
	carrying      *carrying
	directory     *directory
	interims      *interims
	disk          *diskTroubles
	exchange      *exchange
	views         *views

	loadErr     error // why the store could not be read; nothing is answered meanwhile
	writerKnown bool
}

// newCatalog joins the parts. Each knows only those made before it.
func newCatalog(w *wiring, restarted bool) *catalogActor {
	a := &catalogActor{publisher: w.publisher, intake: &w.intake, restarted: restarted, writerKnown: restarted}
	r, store, onAir := w.reporter, w.store, len(w.stations) > 0
	channels, planner, carrier := catalog.Channels{}, &catalog.Planner{Quota: w.settings.Quota}, &catalog.Carrier{Budget: w.settings.Carry}
	a.errors = &storeErrors{reporter: r}
	a.children = &children{
		reporter: r, publisher: w.publisher, template: w.template, exports: w.exports, writer: &w.writer, janitor: &w.janitor, onAir: onAir,
		byChannel: map[messages.ChannelTag]*channelChildren{},
	}
	a.files = &fileIndex{
		reporter: r, store: store, errors: a.errors, children: a.children, intake: &w.intake, writer: &w.writer,
		node: w.id, channels: channels, planner: planner, index: discover.NewIndex(),
	}
	a.planning = &planning{store: store, files: a.files, planner: planner, carrier: carrier, janitor: &w.janitor, onAir: onAir}
	a.subscriptions = &subscriptions{reporter: r, store: store, files: a.files, node: w.id, maxChannels: w.settings.MaxChannels, onAir: onAir}
	a.authorities = &authorities{reporter: r, store: store, files: a.files, subscriptions: a.subscriptions}
	a.directory = &directory{reporter: r, store: store, files: a.files}
	a.carrying = &carrying{store: store, carrier: carrier, channels: channels, subscriptions: a.subscriptions, directory: a.directory}
	a.interims = &interims{store: store, files: a.files, stations: w.stations, node: w.id}
	a.disk = &diskTroubles{
		reporter: r, store: store, files: a.files, intake: &w.intake,
		unstored: map[messages.ChannelTag]bool{}, logs: map[messages.ChannelTag]rateLimitedLog{},
	}
	a.exchange = &exchange{
		reporter: r, store: store, stations: w.stations, node: w.id, maxFiles: w.settings.MaxFiles,
		files: a.files, directory: a.directory, carrying: a.carrying, interims: a.interims, disk: a.disk,
	}
	a.views = &views{store: store, files: a.files, planning: a.planning, disk: a.disk, maxFiles: w.settings.MaxFiles}
	return a
}

func (a *catalogActor) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		a.load(c)
		if a.restarted { // the crash lost whatever the catalog had yet to tell the intake
			a.intake.Send(reloadWants{})
		}
	case stage.Stopping:
		a.children.stopAll(c) // or a restart would wait for their work
		return
	case request:
		a.answer(c, m)
	case beaconHeard:
		if a.loadErr == nil {
			a.exchange.beacon(c, m)
		}
	case discoveries:
		if a.loadErr == nil { // a catalog that is not loaded would answer wrongly; the neighbors will ask again
			a.exchange.hear(c, m)
		}
	case left:
		a.exchange.left(holders.Holder(m))
	case askSummary:
		a.exchange.tellBeacons()
		m.station.beacon.Send(a.exchange.told)
	case published:
		a.files.published(c, m)
		a.exchange.announce(m)
	case filesChanged:
		a.filesChanged(c, m)
	case askRanks:
		for _, ch := range a.files.channels.Sorted() {
			a.files.rerank(c.Now(), ch)
		}
	case endInterim:
		a.interims.end(c, m)
	case askWhole:
		a.interims.ask(c.Now(), m)
	case storeTrouble:
		a.disk.update(c.Now(), m)
	case storeMended:
		a.reload(c)
	case writerStarted:
		if a.writerKnown {
			a.files.refresh(c)
		}
		a.writerKnown = true
	case exporterState:
		a.children.exporterState(m)
	case publisherRestarted:
		a.files.searchAgain = true
		a.files.reviewOwn(c)
	case overtaken:
		a.children.wakeWatchers(messages.ChannelTag(m))
	}
	a.finish(c)
}

func (a *catalogActor) filesChanged(c *stage.Context, files filesChanged) {
	for _, f := range files {
		key := fileKey{f.Latest.Channel, f.Latest.File()}
		current, ok := a.files.readAgain(c, key)
		switch {
		case ok && !current.Complete():
			a.interims.goOn(c, key)
		case !ok && !f.Complete(): // until the store can be read again, the file must not count as whole
			a.files.update(c, f)
		}
	}
}

// load reads all that the catalog knows from the store.
func (a *catalogActor) load(c *stage.Context) {
	a.files.reset()
	a.exchange.reset(c)
	_ = a.publisher.Recover() // if the store cannot be written, the next commit does it
	a.loadErr = a.authorities.loadCollections()
	if a.loadErr == nil {
		a.loadErr = a.directory.load()
	}
	if a.loadErr == nil {
		a.loadErr = a.subscriptions.load(c)
	}
	if a.loadErr == nil {
		a.loadErr = errors.Join(a.carrying.load(c), a.authorities.apply(c))
		a.files.reviewOwn(c)
	}
	a.errors.check(c.Now(), a.loadErr)
}

// reload forgets all that the catalog knows, and has it and the intake read it again.
func (a *catalogActor) reload(c *stage.Context) {
	a.children.stopAll(c)
	a.errors.reloaded(c.Now())
	a.load(c)
	a.intake.Send(reloadWants{})
}

// finish does what has become due, and passes on what the last message brought about.
func (a *catalogActor) finish(c *stage.Context) {
	now := c.Now()
	if isDue(a.errors.reloadAt, now) {
		a.files.refresh(c) // announces the changes to files that the error hid
		a.reload(c)
	}
	if a.files.trustChanged || isDue(a.authorities.expires(), now) {
		a.errors.check(now, a.authorities.apply(c))
	}
	wake := pace.Sooner(a.planning.replan(c), pace.Sooner(a.authorities.expires(), a.errors.reloadAt))
	a.files.tellIntake()
	a.children.tellExporters()
	c.Wake(pace.Sooner(wake, a.exchange.step(now)))
}

// isDue reports whether a time is set, and has come.
func isDue(at, now time.Time) bool { return !at.IsZero() && !now.Before(at) }
