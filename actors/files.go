package actors

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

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

type labelled struct {
	tag   messages.ChannelTag
	label string
	to    string
}

// lookUp returns the channel with a name or ticket, or with neither, all.
func (n *Node) lookUp(ctx context.Context, name string) ([]labelled, error) {
	return fromCatalog(ctx, n, func(_ *stage.Context, k *catalog) (found []labelled, err error) {
		for _, ch := range k.where(func(ch *channel) bool {
			return !ch.isAuthority() && (name == "" || ch.Collected != "" && ch.Ticket.Name == name)
		}) {
			found = append(found, labelled{ch.tag, ch.label(), ch.To})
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
		start, exporter := len(all), export.NewExporter(n.store, ch.tag, ch.to)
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
