package actors

import (
	"cmp"
	"context"
	"slices"
	"time"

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
	// Exported is where this version stands in the subscription's folder, while it does.
	Exported string `json:"exported,omitempty"`
}

// lookUp returns the channel with a name or ticket, or with neither, all.
func (n *Node) lookUp(ctx context.Context, name string) ([]foundChannel, error) {
	return askCatalog(ctx, n, findChannels{newReply[[]foundChannel](), name})
}

func describeFile(channel string, f storage.File) File {
	c := f.Latest
	return File{channel, c.Path, c.Version, c.Content.Size, f.HaveBytes, f.Complete(), withinJSON(c.Modified), detailsOf(c), ""}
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
		var wanted []storage.File
		for f, err := range n.store.Files(ch.tag) {
			if err != nil {
				return nil, err
			}
			if f.Wanted && !f.Latest.Deleted {
				wanted = append(wanted, f)
			}
		}
		slices.SortFunc(wanted, func(a, b storage.File) int { return cmp.Compare(a.Latest.Path, b.Latest.Path) })
		files, err := n.describeFiles(ctx, ch, wanted)
		if err != nil {
			return nil, err
		}
		all = append(all, files...)
	}
	return all, nil
}

// describeFiles looks for each whole file in the channel's folder, and tells the exporter of those that it misses.
func (n *Node) describeFiles(ctx context.Context, ch foundChannel, stored []storage.File) (files []File, err error) {
	for _, f := range stored {
		files = append(files, describeFile(ch.label, f))
	}
	if ch.folder.Dir == "" {
		return files, nil
	}
	audit := n.exports.Audit(ch.folder)
	defer audit.Close()
	var missing filesMissing
	for i, f := range stored {
		if !f.Complete() {
			continue
		}
		if files[i].Exported, err = audit.Target(ctx, f.Latest); err != nil {
			return nil, err
		}
		if files[i].Exported == "" {
			missing = append(missing, f.Latest.File())
		}
	}
	if missing != nil && ch.exporter != nil {
		ch.exporter.Send(missing)
	}
	return files, nil
}
