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
	status       export.Status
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

// busy reports whether files are on their way to the folder.
func (l *exporterLink) busy() bool {
	return l != nil && (l.serial == 0 || l.done != l.serial || l.status.Busy)
}

func (l *exporterLink) trouble() string {
	if l == nil {
		return ""
	}
	return l.status.Trouble
}

// address returns nil if there is no exporter.
func (l *exporterLink) address() *stage.Ref {
	if l == nil {
		return nil
	}
	return &l.ref
}

func (l *exporterLink) update(m exporterState) {
	l.done, l.status = m.serial, m.status
	if m.serial == 0 {
		l.send()
	}
}

func (s subscription) folder() export.Folder {
	return export.Folder{Channel: s.Ticket.Channel().Tag(), Dir: s.To, Temporary: s.Temporary}
}

func (k *catalog) startExporter(c *stage.Context, ch *channel) {
	ctx, cancel := context.WithCancel(k.life)
	ch.export = &exporterLink{cancel: cancel}
	template := exporter{reporter: k.reporter, catalog: &k.catalog, janitor: &k.janitor, ctx: ctx, channel: ch.tag, label: ch.label()}
	exports, folder := k.exports, ch.folder()
	c.SpawnBlocking(&ch.export.ref, "exporter", func() stage.Actor {
		a := template
		a.folder = exports.Exporter(folder)
		a.schedule = export.NewSchedule(a.folder)
		return &a
	})
}

// draft has a large file that is about to arrive written out as it does.
func (k *catalog) draft(ch *channel, f storage.File) {
	if ch.export != nil && f.Latest.Content.Size >= draftSize && f.HaveBytes == 0 && f.Interim == nil {
		k.writer.Send(draftTo{f.Latest.Content, &ch.export.ref})
	}
}

func (k *catalog) exporterState(m exporterState) {
	if ch := k.channels[m.channel]; ch != nil && ch.export.address() == m.from {
		ch.export.update(m)
	}
}

// followedFolders lists the folders of the subscriptions in the store.
func followedFolders(store *storage.Store) (folders []export.Folder) {
	subscriptions, _ := readNotes[subscription](store, subscriptionsTable) // the catalog reports that error
	for _, s := range subscriptions {
		if s.To != "" {
			folders = append(folders, s.folder())
		}
	}
	return folders
}
