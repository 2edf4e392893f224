package actors

import (
	"context"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// An exporterLink is the catalog's view of an exporter.
type exporterLink struct {
	ref          stage.Ref
	cancel       context.CancelFunc
	ids          []messages.FileID // yet to be sent
	serial, done int
	trouble      string
}

func (l *exporterLink) send() {
	if l != nil {
		l.serial++
		l.ref.Send(exportFiles{l.ids, l.serial})
		l.ids = nil
	}
}

func (l *exporterLink) stop(c *stage.Context) {
	l.cancel()
	c.Stop(&l.ref)
}

func (l *exporterLink) settled() bool {
	return l == nil || l.serial > 0 && l.done == l.serial && l.trouble == ""
}

func (k *catalog) startExporter(c *stage.Context, ch *channel) {
	ctx, cancel := context.WithCancel(k.life)
	ch.export = &exporterLink{cancel: cancel}
	w, tag, label, dir := k.wiring, ch.tag, ch.label(), ch.To
	c.SpawnBlocking(&ch.export.ref, "exporter", func() stage.Actor {
		return &exporter{wiring: w, ctx: ctx, channel: tag, label: label, folder: export.NewExporter(w.store, tag, dir)}
	})
}

// draft has a large file that is about to arrive written out as it does.
func (k *catalog) draft(ch *channel, f storage.File) {
	if ch.export != nil && f.Latest.Content.Size >= draftSize && f.HaveBytes == 0 {
		k.writer.Send(draftTo{f.Latest.Content, &ch.export.ref})
	}
}

func (k *catalog) exporterState(m exporterState) {
	ch := k.channels[m.channel]
	if ch == nil || ch.export == nil || &ch.export.ref != m.from {
		return
	}
	if ch.export.done, ch.export.trouble = m.serial, m.trouble; m.serial == 0 {
		ch.export.send()
	}
}
