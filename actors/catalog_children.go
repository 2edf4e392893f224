package actors

import (
	"context"
	"maps"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// children starts, stops and addresses the actors that the catalog supervises.
type children struct {
	*reporter
	publisher       *publish.Publisher
	template        publicationTemplate
	exports         *export.Registry
	writer, janitor *stage.Ref
	onAir           bool

	byChannel    map[messages.ChannelTag]*channelChildren
	publisherRef *stage.Ref      // nil until it is needed
	toExport     []*exporterLink // with files that they have yet to be sent
}

// channelChildren are the actors of one channel.
type channelChildren struct {
	exporter *exporterLink // nil if the channel has no folder
	watchers []*stage.Ref
	cancel   context.CancelFunc // ends their long work, so that they can stop
}

// start gives a channel the actors that its subscription calls for, in place of any that it has.
func (t *children) start(c *stage.Context, ch *catalog.Channel) {
	t.stop(c, ch.Tag)
	if ch.To == "" && len(ch.Watches) == 0 {
		return
	}
	ctx, cancel := context.WithCancel(t.life)
	started := &channelChildren{cancel: cancel}
	t.byChannel[ch.Tag] = started
	if ch.To != "" {
		started.exporter = t.startExporter(ctx, c, ch)
	}
	if !t.onAir {
		return
	}
	for _, w := range ch.Watches {
		ref, fresh := new(stage.Ref), watcher{reporter: t.reporter, publisher: t.publisher, template: t.template, ctx: ctx, ticket: ch.Ticket, path: w}
		started.watchers = append(started.watchers, ref)
		c.SpawnBlocking(ref, "watcher", func() stage.Actor { return new(fresh) })
	}
}

func (t *children) startExporter(ctx context.Context, c *stage.Context, ch *catalog.Channel) *exporterLink {
	link, exports, folder := new(exporterLink), t.exports, folderOf(ch.Subscription)
	fresh := exporter{reporter: t.reporter, catalog: c.Self(), janitor: t.janitor, ctx: ctx, channel: ch.Tag, label: ch.Label(), dir: ch.To, ticket: ch.Ticket}
	c.SpawnBlocking(&link.ref, "exporter", func() stage.Actor {
		a := fresh
		a.folder = exports.Exporter(folder)
		a.schedule = export.NewSchedule(a.folder)
		return &a
	})
	return link
}

func (t *children) stop(c *stage.Context, tag messages.ChannelTag) {
	running := t.byChannel[tag]
	if running == nil {
		return
	}
	running.cancel()
	if running.exporter != nil {
		c.Stop(&running.exporter.ref)
	}
	for _, ref := range running.watchers {
		c.Stop(ref)
	}
	delete(t.byChannel, tag)
}

func (t *children) stopAll(c *stage.Context) {
	for _, tag := range slices.Sorted(maps.Keys(t.byChannel)) {
		t.stop(c, tag)
	}
}

// exporter returns the link to a channel's exporter, or nil.
func (t *children) exporter(tag messages.ChannelTag) *exporterLink {
	if running := t.byChannel[tag]; running != nil {
		return running.exporter
	}
	return nil
}

// export has a file brought up to date in its channel's folder, if there is one.
func (t *children) export(file fileKey) {
	link := t.exporter(file.channel)
	if link == nil {
		return
	}
	if len(link.ids) == 0 {
		t.toExport = append(t.toExport, link)
	}
	link.ids = append(link.ids, file.id)
}

func (t *children) tellExporters() {
	for _, link := range t.toExport {
		link.send()
	}
	t.toExport = nil
}

// draft tells the exporter to write a large file to a temporary file while its chunks arrive.
func (t *children) draft(f storage.File) {
	if link := t.exporter(f.Latest.Channel); link != nil && f.Latest.Content.Size >= draftSize && f.HaveBytes == 0 && f.Interim == nil {
		t.writer.Send(draftTo{f.Latest.Content, &link.ref})
	}
}

func (t *children) exporterState(m exporterState) {
	if link := t.exporter(m.channel); link.address() == m.from {
		link.update(m)
	}
}

func (t *children) wakeWatchers(tag messages.ChannelTag) {
	if running := t.byChannel[tag]; running != nil {
		for _, ref := range running.watchers {
			ref.Send(pathChanged{})
		}
	}
}

// tellPublisher starts the publisher actor if need be. Most nodes never have work for it.
func (t *children) tellPublisher(c *stage.Context, m stage.Message) {
	if t.publisherRef == nil {
		t.publisherRef = new(stage.Ref)
		fresh := publisherActor{reporter: t.reporter, publisher: t.publisher, template: t.template, catalog: c.Self()}
		c.SpawnBlocking(t.publisherRef, "publisher", func() stage.Actor {
			a := fresh
			fresh.restarted = true
			return &a
		})
	}
	t.publisherRef.Send(m)
}
