package actors

import (
	"cmp"
	"context"
	"slices"

	"github.com/passby-net/passby/storage"
)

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
		// A file published here comes back from its source. If that fails, it stays as damaged as it is reported.
		if healed, _ := n.publisher.Heal(ctx, f.Latest.Channel, f.Latest.File()); healed && !f.Latest.Deleted {
			f.Readable, f.HaveBytes = f.Latest, f.Latest.Content.Size
		}
		if i := slices.IndexFunc(channels, func(ch foundChannel) bool { return ch.tag == f.Latest.Channel }); i >= 0 {
			v.Damaged = append(v.Damaged, describeFile(channels[i].label, f))
		}
	}
	return v, cmp.Or(err, n.store.Flush())
}

// verify has the store verified, and mended if that finds records damaged.
func (n *Node) verify(ctx context.Context) (found storage.Verified, rebuilt string, err error) {
	found, err = n.store.Verify(ctx)
	n.mender().damaged(n.tree.Stage.Now(), found.Damaged)
	if mendErr := n.mender().mend(n.tree.Stage.Now()); mendErr != nil {
		return found, "", mendErr
	}
	m := n.mends.takeRebuilt()
	if m == nil {
		return found, "", err
	}
	found, err = n.store.Verify(ctx)
	found.Damaged = append(found.Damaged, m.Damaged...)
	return found, describeRebuild(m), err
}
