package actors

import (
	"context"
	"fmt"
	"strings"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/files/publish"
	"github.com/passby-net/passby/messages"
)

// A Channel is one that a Node publishes or follows.
type Channel struct {
	Name    string          `json:"name"`
	Ticket  messages.Ticket `json:"ticket"`
	Own     bool            `json:"own"`     // it is published here
	Carried bool            `json:"carried"` // it is held only for neighbors
	About   About           `json:"about"`
	SubscribeOptions
	Watching []string `json:"watching,omitempty"`

	Files      int   `json:"files"` // that are wanted here
	WholeFiles int   `json:"whole_files"`
	Bytes      int64 `json:"bytes"`
	HaveBytes  int64 `json:"have_bytes"`
	// AllKnown is true once the Node knows every file that the publisher had
	// signed at some moment, and no later one.
	AllKnown bool `json:"all_known"`
	// Complete is true if all its files are known, and every wanted file is whole and exported.
	Complete bool `json:"complete"`
	// Exporting is true while whole files are on their way to the folder.
	Exporting bool `json:"exporting"`
	// Trouble says what keeps it from being completed, other than the air.
	Trouble string `json:"trouble,omitempty"`
}

// Channels returns the Node's channels, by name.
func (n *Node) Channels(ctx context.Context) ([]Channel, error) {
	have, err := n.progress(ctx)
	if err != nil {
		return nil, err
	}
	all, err := fromCatalog(ctx, n, func(_ *stage.Context, k *catalog) ([]Channel, error) {
		all := []Channel{}
		for _, ch := range k.sorted() {
			if !ch.isAuthority() {
				all = append(all, k.describe(ch, have))
			}
		}
		return all, nil
	})
	if err == nil {
		err = n.checkExports(ctx, all)
	}
	for i, ch := range all { // not in the catalog, since it looks at the user's disks
		if !ch.Own {
			continue
		}
		if trouble := n.publisher.Trouble(ch.Ticket.Channel().Tag(), ch.Watching, ch.AllKnown); trouble != "" {
			all[i].Trouble, all[i].Complete = strings.TrimSuffix(trouble+"; "+ch.Trouble, "; "), false
		}
	}
	return all, err
}

func (k *catalog) describe(ch *channel, have map[messages.ContentTag]int64) Channel {
	d := Channel{Name: ch.label(), Ticket: ch.Ticket, Own: ch.Own, SubscribeOptions: ch.SubscribeOptions, Trouble: ch.blocked}
	d.Carried, d.About = ch.Carried, k.about(ch.tag)
	for _, w := range ch.Watches {
		d.Watching = append(d.Watching, w.Path)
	}
	d.Exporting = ch.export.busy()
	count := func(e discover.Entry) {
		switch e.State {
		case discover.Whole:
			d.Files, d.Bytes, d.WholeFiles, d.HaveBytes = d.Files+1, units.Sum(d.Bytes, e.Size), d.WholeFiles+1, d.HaveBytes+e.Size
		case discover.Missing:
			d.Files, d.Bytes, d.HaveBytes = d.Files+1, units.Sum(d.Bytes, e.Size), d.HaveBytes+have[e.Content]
		case discover.Absent:
		}
	}
	if ch.blocked != "" { // it is not in the index
		for f, err := range k.store.Files(ch.tag) {
			if err == nil {
				count(entryOf(f))
			}
		}
		return d
	}
	for e := range k.index.Entries(ch.tag) {
		count(e)
	}
	if ch.tooLong {
		d.Trouble = publish.TooManyFiles(k.settings.MaxFiles).Error()
	}
	if ch.overQuota > 0 && !ch.Carried {
		d.Trouble = fmt.Sprintf("the quota leaves no room for %d of its files", ch.overQuota)
	}
	d.Trouble = strings.Trim(d.Trouble+"; "+ch.export.trouble(), "; ")
	d.Trouble = strings.Trim(d.Trouble+"; "+k.diskTrouble(ch), "; ")
	d.AllKnown = k.sealed(ch.tag)
	d.Complete = d.AllKnown && d.WholeFiles == d.Files && !d.Exporting && d.Trouble == "" &&
		(!k.planned(ch) || !k.planStale || len(k.ports) == 0)
	return d
}
