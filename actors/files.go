package actors

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/discover"
	"github.com/passby-net/passby/internal/folder"
	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/internal/trust"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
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
	// Listed is true once the Node knows every file that the publisher had
	// signed at some moment, and no later one.
	Listed bool `json:"listed"`
	// Complete is true if it is listed, and every wanted file is whole and exported.
	Complete bool `json:"complete"`
	// Exporting is true while whole files are on their way to the folder.
	Exporting bool `json:"exporting"`
	// Trouble says what keeps it from being completed, other than the air.
	Trouble string `json:"trouble,omitempty"`
}

// A File is the newest known version of a path in a channel.
type File struct {
	Channel   string    `json:"channel"`
	Path      string    `json:"path"`
	Version   uint64    `json:"version"`
	Size      int64     `json:"size"`
	HaveBytes int64     `json:"have_bytes"`
	Complete  bool      `json:"complete"`
	Modified  time.Time `json:"modified"`
	Details   Details   `json:"details,omitzero"`
	// Exported is where this version was written in the subscription's folder, once it has been.
	Exported string `json:"exported,omitempty"`
}

// Channels returns the Node's channels, by name.
func (n *Node) Channels(ctx context.Context) ([]Channel, error) {
	progress := make(askProgress, 1)
	n.intake.Send(progress)
	have, err := await(ctx, n, answerTime, progress)
	if err == nil && have == nil {
		err = errCrashed
	}
	if err != nil {
		return nil, err
	}
	return fromCatalog(ctx, n, func(_ *stage.Context, k *catalog) ([]Channel, error) {
		all := []Channel{}
		for _, ch := range k.sorted() {
			if ch.Ticket.Name != trust.Channel {
				all = append(all, k.describe(ch, have))
			}
		}
		return all, nil
	})
}

func (k *catalog) describe(ch *channel, have map[messages.ContentTag]int64) Channel {
	d := Channel{Name: ch.label(), Ticket: ch.Ticket, Own: ch.Own, SubscribeOptions: ch.SubscribeOptions, Trouble: ch.blocked}
	d.Carried, d.About = ch.Carried, k.about(ch.tag)
	for _, w := range ch.Watches {
		d.Watching = append(d.Watching, w.Path)
	}
	d.Exporting = !ch.export.settled() && ch.export.trouble == ""
	count := func(e discover.Entry) {
		switch e.State {
		case discover.Whole:
			d.Files, d.Bytes, d.WholeFiles, d.HaveBytes = d.Files+1, d.Bytes+e.Size, d.WholeFiles+1, d.HaveBytes+e.Size
		case discover.Missing:
			d.Files, d.Bytes, d.HaveBytes = d.Files+1, d.Bytes+e.Size, d.HaveBytes+have[e.Content]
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
	if ch.export != nil {
		d.Trouble = ch.export.trouble
	}
	if ch.tooLong {
		d.Trouble = k.tooManyFiles().Error()
	}
	if ch.overQuota > 0 && !ch.Carried {
		d.Trouble = fmt.Sprintf("the quota leaves no room for %d of its files", ch.overQuota)
	}
	_, d.Listed = k.sealed(ch.tag)
	d.Complete = d.Listed && d.WholeFiles == d.Files && ch.export.settled() && d.Trouble == "" &&
		(!k.planned(ch) || !k.planStale || len(k.ports) == 0)
	return d
}

type labelled struct {
	tag   messages.ChannelTag
	label string
	to    string
}

// lookUp returns the channel with a name or ticket, or with neither, all.
func (n *Node) lookUp(ctx context.Context, name string) ([]labelled, error) {
	return fromCatalog(ctx, n, func(_ *stage.Context, k *catalog) (found []labelled, err error) {
		for _, ch := range k.sorted() {
			if ch.Ticket.Name != trust.Channel && (name == "" || ch.Collected != "" && ch.Ticket.Name == name) {
				found = append(found, labelled{ch.tag, ch.label(), ch.To})
			}
		}
		if name == "" || found != nil {
			return found, nil
		}
		ch, err := k.find(name)
		if err != nil {
			return nil, err
		}
		return []labelled{{ch.tag, ch.label(), ch.To}}, nil
	})
}

func describeFile(channel string, f storage.File) File {
	c := f.Latest
	return File{channel, c.Path, c.Version, c.Content.Size, f.HaveBytes, f.Complete(), c.Modified, detailsOf(c), ""}
}

// Files returns the wanted files of a channel, given by name or ticket, whole or
// not, by path. With no channel it returns those of all.
func (n *Node) Files(ctx context.Context, channel string) ([]File, error) {
	channels, err := n.lookUp(ctx, channel)
	if err != nil {
		return nil, err
	}
	all := []File{}
	for _, ch := range channels {
		start, exporter := len(all), folder.NewExporter(n.store, ch.tag, ch.to)
		for f, err := range n.store.Files(ch.tag) {
			if err != nil {
				return nil, err
			}
			if !f.Wanted || f.Latest.Deleted {
				continue
			}
			d := describeFile(ch.label, f)
			if ch.to != "" && d.Complete {
				if d.Exported, err = exporter.Target(f.Latest); err != nil {
					return nil, err
				}
			}
			all = append(all, d)
		}
		slices.SortFunc(all[start:], func(a, b File) int { return cmp.Compare(a.Path, b.Path) })
	}
	return all, nil
}

// Verified is what Verify found.
type Verified struct {
	Files         int    `json:"files"`
	Chunks        int    `json:"chunks"`
	Bytes         int64  `json:"bytes"`
	DamagedChunks int    `json:"damaged_chunks"`
	Damaged       []File `json:"damaged"`
	// Rebuilt says what was lost, if the store has had to be rebuilt since the last call.
	Rebuilt string `json:"rebuilt,omitempty"`
}

// Verify hashes the whole store again. Damaged chunks are dropped, to be fetched anew.
func (n *Node) Verify(ctx context.Context) (Verified, error) {
	channels, err := n.lookUp(ctx, "")
	if err != nil {
		return Verified{}, err
	}
	ctx, cancel := n.within(ctx)
	defer cancel()
	found, rebuilt, err := n.verify(ctx)
	v := Verified{found.Files, found.Chunks, found.Bytes, found.DamagedChunks, []File{}, rebuilt}
	for _, f := range found.Damaged {
		if i := slices.IndexFunc(channels, func(ch labelled) bool { return ch.tag == f.Latest.Channel }); i >= 0 {
			v.Damaged = append(v.Damaged, describeFile(channels[i].label, f))
		}
	}
	return v, cmp.Or(err, n.store.Flush())
}

// Abandon implements stage.Request.
func (m askProgress) Abandon() { close(m) }
