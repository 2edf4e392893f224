package actors

import (
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// storeTrouble tells the catalog which work the home's disk prevents. Each one replaces the one
// before.
type storeTrouble struct {
	failure string                        // why the store cannot be written, if it cannot
	tooBig  map[messages.ContentTag]int64 // contents that do not fit the free space, with the bytes that each still lacks
	room    int64
}

// diskTroubles knows which channels the home's disk holds up.
type diskTroubles struct {
	*reporter
	store  *storage.Store
	files  *fileIndex
	intake *stage.Ref

	last     storeTrouble
	unstored map[messages.ChannelTag]bool // channels of which a certificate could not be written
	logs     map[messages.ChannelTag]rateLimitedLog
}

// update records m, and warns of the channels whose files have just ceased to fit.
func (t *diskTroubles) update(now time.Time, m storeTrouble) {
	grown := len(m.tooBig) > len(t.last.tooBig)
	t.last = m
	if m.failure == "" {
		clear(t.unstored)
	}
	if !grown {
		return
	}
	for _, ch := range t.files.channels.Sorted() {
		if trouble := t.of(ch); trouble != "" {
			log := t.logs[ch.Tag]
			log.warn(t.reporter, channelWarning(now, &ch.Subscription, trouble))
			t.logs[ch.Tag] = log
		}
	}
}

// triedToStore notes the result of writing one of a channel's certificates.
func (t *diskTroubles) triedToStore(ch *catalog.Channel, err error) {
	switch {
	case err == nil:
		delete(t.unstored, ch.Tag)
	case !errors.Is(err, storage.ErrClash):
		t.unstored[ch.Tag] = true
		t.intake.Send(storeFailed{err: err})
	}
}

// of says how the home's disk holds a channel up, or returns "".
func (t *diskTroubles) of(ch *catalog.Channel) string {
	if t.last.failure == "" && len(t.last.tooBig) == 0 {
		return ""
	}
	var largest discover.Entry
	var some []messages.FileID // of those that do not fit
	unfinished, tooBig := t.unstored[ch.Tag], 0
	for e := range t.files.missing(ch) {
		unfinished = true
		if lacks := t.last.tooBig[e.Content]; lacks > 0 {
			tooBig++
			if len(some) < mostNamedFiles {
				some = append(some, e.File)
			}
			if lacks > t.last.tooBig[largest.Content] {
				largest = e
			}
		}
	}
	switch {
	case tooBig > 0:
		name := "a file"
		if f, err := t.store.File(ch.Tag, largest.File); err == nil {
			name = fmt.Sprintf("%q", f.Latest.Path)
		}
		text := fmt.Sprintf("%s needs %s more in the store, and the disk is full after %s", name, units.Size(t.last.tooBig[largest.Content]), units.Size(t.last.room))
		if tooBig > 1 {
			text += fmt.Sprintf("; %d of the channel's files do not fit: %s", tooBig, nameSome(t.paths(ch, some), tooBig))
		}
		return text + "; free some space, unsubscribe from a channel, or set a quota"
	case unfinished && t.last.failure != "":
		return "cannot write the store, and will keep trying: " + t.last.failure
	}
	return ""
}

// paths leaves out the files that cannot be read.
func (t *diskTroubles) paths(ch *catalog.Channel, ids []messages.FileID) (paths []string) {
	for _, id := range ids {
		if f, err := t.store.File(ch.Tag, id); err == nil {
			paths = append(paths, f.Latest.Path)
		}
	}
	return paths
}
