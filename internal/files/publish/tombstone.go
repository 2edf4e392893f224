package publish

import (
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"time"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// deleteGone signs a tombstone for each file that came from this path and was not seen.
func (r *run) deleteGone(ctx context.Context) error {
	for note, err := range r.Store.Notes(publishedTable, notes.AppendID(nil, r.channel)) {
		if err == nil {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		id := messages.FileID(binary.BigEndian.Uint64(note.Key[8:]))
		if _, seen := r.seen[id]; seen {
			continue
		}
		if entry, _, ok := notes.Decode[published](note.Value); ok && entry.Source == r.source {
			if err := r.deleteFile(id, entry); err != nil {
				return err
			}
		}
	}
	if r.top == nil && !r.AllowEmpty {
		return fmt.Errorf("cannot publish %s: %w; check the path", r.Path, os.ErrNotExist)
	}
	return nil
}

func (r *run) deleteFile(id messages.FileID, entry published) error {
	held, err := r.held(id)
	if err != nil {
		return err
	}
	if held.Latest != nil && !held.Latest.Deleted {
		name := held.Latest.Path
		if r.underUnread(name) || entry.Mounted && !r.AllowEmpty && r.unplugged(name) {
			return nil
		}
		if err := r.mayDelete(); err != nil {
			return err
		}
		tombstone := &messages.Certificate{Path: name, Deleted: true, Modified: time.Now().UTC()}
		if err := r.signNext(tombstone, held.Latest); err != nil {
			return fmt.Errorf("cannot delete %q: %w", name, err)
		}
		change, err := r.Store.Accept(tombstone, true)
		if err != nil || !change.Stored { // if another version slipped in, the note stays for the next run
			return err
		}
		r.note(change)
		r.report.Deleted++
	}
	return r.Store.DeleteNote(publishedTable, r.key(id))
}

// mayDelete refuses to take an unplugged drive for the wish to delete its files.
func (r *run) mayDelete() error {
	if r.AllowEmpty || r.report.Deleted > 0 {
		return nil
	}
	state := ""
	switch now, err := os.Stat(r.Path); {
	case err != nil || r.top == nil:
		state = "is missing"
	case !os.SameFile(now, r.top):
		return fmt.Errorf("%s was replaced while it was read, so nothing was deleted; publish again", r.Path)
	case len(r.seen) == 0:
		state = "holds no files"
	default:
		return nil
	}
	return fmt.Errorf("%s %s, so nothing was deleted; if its drive is unplugged, attach it; "+
		"to delete all its files from the channel, "+advice.AllowEmpty, r.Path, state)
}

func (r *run) underUnread(name string) bool {
	for ; name != "."; name = path.Dir(name) {
		if r.unread[name] {
			return true
		}
	}
	return false
}

// unplugged reports whether name's drive, mounted somewhere below the published
// path, has gone. It then tells the user, once for each folder.
func (r *run) unplugged(name string) bool {
	if r.top == nil {
		return false
	}
	folder := path.Dir(name)
	for ; folder != "."; folder = path.Dir(folder) {
		if info, err := os.Lstat(filepath.Join(r.Path, filepath.FromSlash(folder))); err == nil {
			if ondisk.Device(info) != ondisk.Device(r.top) {
				return false
			}
			break
		}
	}
	if !r.unmounted[folder] {
		r.unmounted[folder] = true
		r.fail(folder, "a drive is no longer mounted here, so its files stay in the channel; attach it, or "+advice.AllowEmpty)
	}
	return true
}
