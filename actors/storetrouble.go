package actors

import (
	"fmt"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/messages"
)

// storeTrouble tells the catalog what the home's disk holds up. It replaces the last.
type storeTrouble struct {
	failure string                        // why the store cannot be written, if it cannot
	tooBig  map[messages.ContentTag]int64 // the bytes that each of these contents lacks, which are more than room
	room    int64
}

// noteStoreTrouble keeps the news, and warns of the channels whose files have just ceased to fit.
func (k *catalog) noteStoreTrouble(c *stage.Context, m storeTrouble) {
	grown := len(m.tooBig) > len(k.disk.tooBig)
	k.disk = m
	if m.failure == "" {
		k.unstored = nil
	}
	if !grown {
		return
	}
	for _, ch := range k.sorted() {
		if trouble := k.diskTrouble(ch); trouble != "" {
			ch.diskLog.warn(k.reporter, Event{Time: c.Now(), Channel: ch.label(), Detail: trouble})
		}
	}
}

// cannotStore records that a channel is held up, since a certificate of it could not be written.
func (k *catalog) cannotStore(ch *channel, err error) {
	if k.unstored == nil {
		k.unstored = map[messages.ChannelTag]bool{}
	}
	k.unstored[ch.tag] = true
	k.intake.Send(storeFailed{err: err})
}

// diskTrouble says how the home's disk holds a channel up, or returns "".
func (k *catalog) diskTrouble(ch *channel) string {
	if k.disk.failure == "" && len(k.disk.tooBig) == 0 || !k.index.Has(ch.tag) {
		return ""
	}
	var largest discover.Entry
	unfinished, tooBig := k.unstored[ch.tag], 0
	for e := range k.index.Entries(ch.tag) {
		if e.State != discover.Missing {
			continue
		}
		unfinished = true
		if lacks := k.disk.tooBig[e.Content]; lacks > 0 {
			tooBig++
			if lacks > k.disk.tooBig[largest.Content] {
				largest = e
			}
		}
	}
	switch {
	case tooBig > 0:
		name := "a file"
		if f, err := k.store.File(ch.tag, largest.File); err == nil {
			name = fmt.Sprintf("%q", f.Latest.Path)
		}
		text := fmt.Sprintf("%s needs %s more in the store, and the disk is full after %s", name, units.Size(k.disk.tooBig[largest.Content]), units.Size(k.disk.room))
		if tooBig > 1 {
			text += fmt.Sprintf("; %d of the channel's files do not fit", tooBig)
		}
		return text + "; free some space, unsubscribe from a channel, or set a quota"
	case unfinished && k.disk.failure != "":
		return "cannot write the store, and will keep trying: " + k.disk.failure
	}
	return ""
}
