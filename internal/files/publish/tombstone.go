package publish

import (
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/files/notes"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// A sweep is the last step of a run: it finds the files that came from the published path and have gone.
type sweep struct {
	run       *run
	top       os.FileInfo // nil if the path is missing
	checked   bool        // mayDelete has said yes
	unmounted map[string]bool
}

// deleteGone proposes a tombstone for each file that came from this path and was not seen.
func (r *run) deleteGone(ctx context.Context) error {
	s := sweep{run: r, top: r.walker.top, unmounted: map[string]bool{}}
	for stored, err := range r.publisher.store.Notes(publishedTable, notes.AppendID(nil, r.channel)) {
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		id := messages.FileID(binary.BigEndian.Uint64(stored.Key[8:]))
		if _, seen := r.walker.seen[id]; seen {
			continue
		}
		if note, ok := parseFileNote(stored.Value); ok && slices.Contains(r.tags, note.Source) {
			if err := s.delete(id, note); err != nil {
				return err
			}
		}
	}
	if s.top == nil && !r.AllowEmpty {
		return fmt.Errorf("cannot publish %s: %w; check the path", r.Path, os.ErrNotExist)
	}
	return nil
}

func (s *sweep) delete(id messages.FileID, note fileNote) error {
	r := s.run
	held, err := heldFile(r.publisher.store, r.channel, id)
	if err != nil {
		return err
	}
	if held.Latest == nil || held.Latest.Deleted {
		return r.publisher.signer.dropNote(r.channel, id)
	}
	if !r.elsewhere && held.Latest.Details[originDetail] != "" && note.Instance != held.Latest.Instance() {
		return nil // an upload has taken the file's place
	}
	name := held.Latest.Path
	if s.isUnderUnread(name) || note.Mounted && !r.AllowEmpty && s.isUnplugged(name) {
		return nil
	}
	from := source{Path: []byte(r.Path), Folder: true}
	disk, info := from.find(name)
	e := entry{disk: disk, name: name, wire: name}
	if r.watch != nil && note.Behind && note.Stamp == (ondisk.Stamp{}) {
		r.fail(e, behindReason)
		return nil
	}
	if !r.unchangedSince.IsZero() {
		if since, ok := from.goneSince(name); !ok || since.After(r.unchangedSince) || r.walker.topMoved {
			return nil
		}
	}
	if info != nil && info.Mode().IsRegular() { // it may have come after the walk, and been published by another run
		if alone, err := r.outbox.isAlone(); !alone || err != nil {
			return err
		}
	}
	if err := s.mayDelete(); err != nil {
		return err
	}
	tombstone := &messages.Certificate{Path: name, Deleted: true, Modified: r.publisher.now().UTC()}
	return r.outbox.add(fileProposal{proposal: &proposal{cert: tombstone, base: new(recordOf(held))}, entry: e})
}

// mayDelete refuses to take an unplugged drive for the wish to delete its files.
func (s *sweep) mayDelete() error {
	r := s.run
	if r.AllowEmpty || s.checked {
		return nil
	}
	state := ""
	switch now, err := os.Stat(r.Path); {
	case err != nil || s.top == nil:
		state = "is missing"
	case !os.SameFile(now, s.top):
		return fmt.Errorf("%s was replaced while it was read, so nothing was deleted; publish again", r.Path)
	case len(r.walker.seen) == 0 && !r.walker.metExport:
		state = "holds no files"
	default:
		s.checked = true
		return nil
	}
	return fmt.Errorf("%s %s, so nothing was deleted; if its drive is unplugged, attach it; "+
		"to delete all its files from the channel, "+advice.AllowEmpty, r.Path, state)
}

func (s *sweep) isUnderUnread(name string) bool {
	for ; name != "."; name = path.Dir(name) {
		if s.run.walker.unread[name] {
			return true
		}
	}
	return false
}

// isUnplugged reports whether name's drive, mounted somewhere below the published
// path, has gone. It then tells the user, once for each folder.
func (s *sweep) isUnplugged(name string) bool {
	if s.top == nil {
		return false
	}
	folder := path.Dir(name)
	for ; folder != "."; folder = path.Dir(folder) {
		if info, err := os.Lstat(filepath.Join(s.run.Path, filepath.FromSlash(folder))); err == nil {
			if ondisk.Device(info) != ondisk.Device(s.top) {
				return false
			}
			break
		}
	}
	if !s.unmounted[folder] {
		s.unmounted[folder] = true
		s.run.fail(entry{disk: filepath.Join(s.run.Path, filepath.FromSlash(folder)), name: folder},
			"a drive is no longer mounted here, so its files stay in the channel; attach it, or "+advice.AllowEmpty)
	}
	return true
}
