package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/messages"
)

// withdraw carries out a tombstone.
func (b *batch) withdraw(ctx context.Context, j *job) error {
	names, err := b.copies(j)
	if err == nil && len(names) > 0 && !b.flushed {
		// With the file goes its mark, so only the tombstone can keep an older version from coming back.
		err = b.store.Flush()
		b.flushed = err == nil
	}
	if err != nil {
		return err
	}
	for _, name := range names {
		o, err := b.vacate(ctx, j, name)
		if o.info != nil && o.own == nil {
			j.now.Receipt = j.receipt // or its mark would bring it up again at each start
		}
		switch {
		case err != nil:
			return err
		case o.own != nil && j.Action != KeptChanged:
			j.Action, j.Target = Removed, b.absolute(name)
		case o.own == nil && o.info != nil && o.info.Mode().IsRegular() && name == j.old.target:
			why := "it was changed here"
			if !j.old.Own {
				why = "passby did not write it"
			}
			j.Action, j.Target = KeptChanged, b.absolute(name)
			j.Note = fmt.Sprintf("kept %q: the publisher deleted it, but %s", name, why)
		}
	}
	j.done = true
	return nil
}

// copies lists the names, other than its new target, where j's file may stand:
// that in the ledger, and those that only a mark or an intent tells of.
func (b *batch) copies(j *job) (names []string, err error) {
	found, err := b.standing("", j.Path)
	if err != nil {
		return nil, err
	}
	for _, name := range found {
		if name == j.old.target || name == j.now.target {
			continue
		}
		f, err := b.disk.open(name)
		if err != nil { // what cannot be read cannot be proved passby's either
			continue
		}
		receipts, err := b.receipts(j, name, f)
		if err = errors.Join(err, f.Close()); err != nil {
			return nil, err
		} else if len(receipts) > 0 {
			names = append(names, name)
		}
	}
	if j.old.target != "" && j.old.target != j.now.target {
		names = append(names, j.old.target)
	}
	return names, nil
}

// standing lists the files below folder whose names place could have given to rest.
func (b *batch) standing(folder, rest string) (names []string, err error) {
	part, rest, deeper := strings.Cut(rest, "/")
	for n, taken := 0, true; taken && n < mostAsides; n++ {
		taken = n == 0 // the first aside outlasts whatever caused it
		for _, spelled := range spellings(aside(part, n)) {
			name := path.Join(folder, spelled)
			info, err := b.disk.lstat(name)
			var found []string
			switch {
			case info == nil:
			case deeper && info.IsDir():
				found, err = b.standing(name, rest)
			case !deeper && info.Mode().IsRegular():
				found = []string{name}
			}
			if err != nil && !errors.Is(err, fs.ErrPermission) {
				return nil, err
			}
			names, taken = append(names, found...), taken || info != nil
		}
	}
	return names, nil
}

// vacate removes what stands at name if that is passby's own write of j's file,
// and returns what stood there.
func (b *batch) vacate(ctx context.Context, j *job, name string) (occupant, error) {
	o, err := b.inspect(ctx, j, name)
	if err != nil {
		return o, err
	}
	if o.own != nil {
		if err := b.disk.remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return o, err
		}
	}
	if err := b.ledger.dropClaim(name, j.File); err != nil || o.info != nil && o.own == nil {
		return o, err
	}
	b.freed = append(b.freed, name)
	return o, b.prune(path.Dir(name))
}

// prune removes folder and those above it, as long as they are empty and passby made them.
func (b *batch) prune(folder string) error {
	for ; folder != "." && folder != ""; folder = path.Dir(folder) {
		info, err := b.disk.lstat(folder)
		if err != nil {
			return err
		}
		made, err := b.ledger.folders(folder)
		if err != nil {
			return err
		}
		i := slices.IndexFunc(made, func(name string) bool { return name == folder || b.disk.same(name, folder) })
		if info != nil && (!info.IsDir() || i < 0 && !b.marked(folder) || b.disk.remove(folder) != nil) {
			break
		}
		if i >= 0 {
			if err := b.ledger.dropFolder(made[i]); err != nil {
				return err
			}
		}
		b.freed = append(b.freed, folder)
	}
	return nil
}

// markFolder records that passby made a folder, on it too in case a crash loses the note.
func (b *batch) markFolder(name string) error {
	b.disk.mark(name, notes.Encode(b.Channel, ""))
	return b.ledger.addFolder(name)
}

func (b *batch) marked(folder string) bool {
	f, err := b.disk.open(folder)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	channel, _, ok := notes.Decode[messages.ChannelTag](markOf(f))
	return ok && channel == b.Channel
}
