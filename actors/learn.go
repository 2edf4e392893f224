package actors

import (
	"errors"
	"slices"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// learn takes in a certificate from the air, whoever it was sent for.
func (k *catalog) learn(c *stage.Context, from holders.Holder, cert *messages.Certificate) {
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
	if held.Version > record.Version {
		k.learnOlder(c, from, ch, cert)
		return
	}
	if held.Record == record {
		return
	}
	if !cert.SignedBy(ch.Ticket) {
		k.counters.forgedCertificates.Add(1)
		k.ports[from.Radio].radio.Offer(accuse{admit.Origin{Radio: from.Radio, ID: from.ID}, true, "a forged certificate"})
		return
	}
	if err := k.roomFor(ch.tag, cert.Path); err != nil {
		if !ch.tooLong {
			k.warn(Event{Time: c.Now(), Channel: ch.label(), Detail: err.Error()})
		}
		ch.tooLong = true
		return
	}
	if ch.Own { // only the publisher writes to its channels
		if held.Version == record.Version && !messages.Reserved(cert.Path) {
			k.warn(k.event(c, Warning, storage.File{Latest: cert}, forkedDetail))
		}
		stored = record.Compare(held.Record) > 0
		if stored {
			k.tellPublisher(c, rivalHeard{ch.Ticket, cert})
		}
		return
	}
	cost, fits := k.roomToCarry(ch, cert)
	if !fits {
		return
	}
	// Under a plan, a new file waits for its place in it, and a new version keeps its file's.
	change, err := k.store.Supersede(cert, ch.wants(cert) && (!k.planned(ch) || held.State != discover.Absent))
	k.check(c, err)
	if err != nil {
		if !errors.Is(err, storage.ErrClash) {
			k.cannotStore(ch, err)
		}
		return
	}
	delete(k.unstored, ch.tag)
	if change.Forked {
		k.warn(k.event(c, Warning, change.File, forkedDetail))
	}
	if stored = change.Stored; stored {
		k.counters.certificatesLearned.Add(1)
		k.wanted.from, ch.cost = from, ch.cost+cost
	}
	k.apply(c, change)
}

func (k *catalog) published(c *stage.Context, changes published) {
	for _, change := range changes {
		if change.File.Latest.Channel == directoryTag {
			k.index.Put(directoryTag, entryOf(change.File))
			continue
		}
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
		k.wanted.wants = append(k.wanted.wants, k.wantOf(k.channels[change.File.Latest.Channel], change.File, change.Want.Begun))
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
	case ch.isAuthority():
		k.trustChanged = true
		return
	case messages.Reserved(f.Latest.Path):
		return
	case e.State == discover.Missing:
		if ch.Own {
			k.tellPublisher(c, ownFileMissing{ch.Ticket, e.File})
		}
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
	k.export(ch, e.File)
}

// export has a file brought up to date in its channel's folder, if there is one.
func (k *catalog) export(ch *channel, id messages.FileID) {
	if ch.export != nil {
		if len(ch.export.ids) == 0 {
			k.toExport = append(k.toExport, ch)
		}
		ch.export.ids = append(ch.export.ids, id)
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
		Kind: kind, Time: c.Now(), Channel: k.channels[f.Latest.Channel].label(), Ticket: k.channels[f.Latest.Channel].Ticket,
		Path: f.Latest.Path, Version: f.Latest.Version, Size: f.Latest.Content.Size, Detail: detail,
	}
}

const forkedDetail = "two different versions have the same number, so its key is in use on two machines; all nodes keep the same one, and the next version will replace both"
