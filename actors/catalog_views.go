package actors

import (
	"fmt"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// views describes the catalog to the Node's callers. It changes nothing.
type views struct {
	store    *storage.Store
	files    *fileIndex
	planning *planning
	disk     *diskTroubles
	maxFiles int
}

func (v *views) channels(have map[messages.ContentTag]int64) []Channel {
	all := []Channel{}
	for _, ch := range v.files.channels.Sorted() {
		if !ch.IsAuthority() {
			all = append(all, v.describe(ch, have))
		}
	}
	return all
}

func (v *views) describe(ch *catalog.Channel, have map[messages.ContentTag]int64) Channel {
	exporter := v.files.children.exporter(ch.Tag)
	d := Channel{
		Name: ch.Label(), Ticket: ch.Ticket, Own: ch.Own, Carried: ch.Carried, SubscribeOptions: subscribeOptionsOf(ch.Options),
		Watching: ch.Watched(), Exporting: exporter.busy(), Trouble: ch.Blocked,
	}
	if f, err := v.store.File(ch.Tag, messages.FileIDOf(ch.Tag, messages.AboutPath)); err == nil {
		d.About = aboutOf(f.Latest)
	}
	if ch.Blocked != "" { // it is not in the index
		for f, err := range v.store.Files(ch.Tag) {
			if err == nil {
				d.count(entryOf(f), have)
			}
		}
		return d
	}
	for e := range v.files.index.Entries(ch.Tag) {
		d.count(e, have)
	}
	d.Trouble = joinTroubles(v.limitTrouble(ch), v.ownTrouble(ch, d.Files-d.WholeFiles), exporter.trouble(), v.disk.of(ch))
	d.AllKnown = v.files.isSealed(ch.Tag)
	d.Complete = d.AllKnown && d.WholeFiles == d.Files && !d.Exporting && d.Trouble == "" && !v.planning.isPending(ch)
	return d
}

func (ch *Channel) count(e discover.Entry, have map[messages.ContentTag]int64) {
	switch e.State {
	case discover.Whole:
		ch.WholeFiles, ch.HaveBytes = ch.WholeFiles+1, ch.HaveBytes+e.Size
	case discover.Missing:
		ch.HaveBytes += have[e.Content]
	case discover.Absent:
		return
	}
	ch.Files, ch.Bytes = ch.Files+1, units.Sum(ch.Bytes, e.Size)
}

func (v *views) limitTrouble(ch *catalog.Channel) string {
	var overLimit, overQuota string
	if ch.OverLimit != "" {
		overLimit = fmt.Sprintf("%q is left out: %v", ch.OverLimit, publish.TooManyFiles(v.maxFiles))
	}
	if ch.OverQuota > 0 && !ch.Carried {
		overQuota = fmt.Sprintf("the quota leaves no room for %d of its files: %s", ch.OverQuota, nameSome(ch.OverQuotaPaths, ch.OverQuota))
	}
	return joinTroubles(overLimit, overQuota)
}

// ownTrouble names the files of a channel published here that the store does not have whole.
func (v *views) ownTrouble(ch *catalog.Channel, missing int) string {
	if !ch.Own || missing == 0 {
		return ""
	}
	var paths []string
	for e := range v.files.missing(ch) {
		if f, err := v.store.File(ch.Tag, e.File); err == nil {
			paths = append(paths, f.Latest.Path)
		}
		if len(paths) == mostNamedFiles {
			break
		}
	}
	return "not whole in the store, until a neighbor or the source brings the signed bytes back, or they are published again: " + nameSome(paths, missing)
}

// An unfinished is a wanted file that is not whole.
type unfinished struct {
	label  string
	ticket messages.Ticket
	file   messages.FileID
}

// unfinished returns up to maxListedTransfers files, those that are begun first.
func (v *views) unfinished(have map[messages.ContentTag]int64) []unfinished {
	var begun, waiting []unfinished
	for _, ch := range v.files.channels.Where(func(ch *catalog.Channel) bool { return !ch.IsAuthority() }) {
		for e := range v.files.missing(ch) {
			list := &waiting
			if have[e.Content] > 0 {
				list = &begun
			}
			if len(*list) < maxListedTransfers {
				*list = append(*list, unfinished{ch.Label(), ch.Ticket, e.File})
			}
		}
	}
	return append(begun, waiting[:min(len(waiting), maxListedTransfers-len(begun))]...)
}

func (v *views) authorities() (all []catalog.Subscription) {
	for _, ch := range v.files.channels.Authorities() {
		all = append(all, ch.Subscription)
	}
	return all
}

// A foundChannel is what the Node needs of a channel to list and open its files.
type foundChannel struct {
	tag      messages.ChannelTag
	label    string
	folder   export.Folder // without a Dir if it is not exported
	exporter *stage.Ref    // nil if none runs
}

// find returns the channel with a name or ticket, the channels of a collection, or with no name, all.
func (v *views) find(name string) (found []foundChannel, err error) {
	channels := v.files.channels.Where(func(ch *catalog.Channel) bool {
		return !ch.IsAuthority() && (name == "" || ch.Collected != "" && ch.Ticket.Name == name)
	})
	if name != "" && channels == nil {
		ch, err := findChannel(v.files.channels, name)
		if err != nil {
			return nil, err
		}
		channels = append(channels, ch)
	}
	for _, ch := range channels {
		found = append(found, foundChannel{ch.Tag, ch.Label(), folderOf(ch.Subscription), v.files.children.exporter(ch.Tag).address()})
	}
	return found, nil
}
