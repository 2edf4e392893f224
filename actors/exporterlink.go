package actors

import (
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// An exporterLink is the catalog's view of an exporter.
type exporterLink struct {
	ref          stage.Ref
	ids          []messages.FileID // yet to be sent
	serial, done int
	status       export.Status
}

func (l *exporterLink) send() {
	l.serial++
	l.ref.Send(exportFiles{l.ids, l.serial})
	l.ids = nil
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

func folderOf(s catalog.Subscription) export.Folder {
	return export.Folder{Channel: s.Ticket.Channel().Tag(), Dir: s.To, Temporary: s.Temporary}
}

// followedFolders lists the folders of the subscriptions in the store.
func followedFolders(store *storage.Store) (folders []export.Folder) {
	subscriptions, _ := readNotes[catalog.Subscription](store, subscriptionsTable) // the catalog reports that error
	for _, s := range subscriptions {
		if s.To != "" {
			folders = append(folders, folderOf(s))
		}
	}
	return folders
}
