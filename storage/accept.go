package storage

import (
	"errors"
	"fmt"
	"slices"

	"github.com/passby-net/passby/messages"
)

// A Change is the outcome of Accept or SetWanted.
type Change struct {
	// File is the file after the call.
	File File
	// Stored is true if anything changed.
	Stored bool
	// Forked is true if the offered and the held certificate have the same
	// version but differ, whichever of them won.
	Forked bool
	// Want is set if the file is wanted and its latest content is not whole. It
	// is for the interim version while there is one.
	Want *Want
	// Unwanted lists the unfinished contents that no file wants any more.
	Unwanted []messages.ContentTag
}

// Accept keeps c if it is newer than the version held; otherwise nothing
// changes, not even whether the file is wanted. The caller has checked the
// signature. A file whose content is empty or already whole is complete at once.
func (s *Store) Accept(c *messages.Certificate, wanted bool) (Change, error) {
	return s.accept(c, wanted, false)
}

func (s *Store) accept(c *messages.Certificate, wanted, keepInterim bool) (Change, error) {
	// What could not be read back must not be written.
	if _, err := messages.ParseCertificate(c.Bytes()); err != nil {
		return Change{}, err
	}
	k := fileKey(c.Channel, c.File())
	return s.change(func(w *write) (change Change, err error) {
		held, err := s.storedFile(k)
		switch {
		case errors.Is(err, ErrNotFound):
		case err != nil:
			return Change{}, err
		case held.Latest.Path != c.Path:
			return Change{}, fmt.Errorf("%w: %q has the same file id as %q; rename one of them", ErrClash, c.Path, held.Latest.Path)
		default:
			order := c.Record().Compare(held.Latest.Record())
			change = Change{File: held, Forked: order != 0 && c.Version == held.Latest.Version}
			if order <= 0 {
				return change, nil
			}
		}
		change.Stored = true
		next := File{Latest: c, Readable: held.Readable, Wanted: wanted}
		if keepInterim && held.wantsContent() && !held.Complete() && held.target().Version < c.Version {
			next.Interim = held.target()
		}
		if change.File, err = w.putFile(k, held, next); err != nil {
			return Change{}, err
		}
		if !change.File.wantsContent() {
			return change, nil
		}
		r, err := w.recordOf(c.Content)
		if err != nil {
			return Change{}, err
		}
		r.imported = false
		return change, w.chooseBases(change.File, held)
	})
}

// SetWanted says whether a known file's content is to be fetched and kept.
func (s *Store) SetWanted(channel messages.ChannelTag, id messages.FileID, wanted bool) (Change, error) {
	k := fileKey(channel, id)
	return s.change(func(w *write) (Change, error) {
		held, err := s.storedFile(k)
		if err != nil || held.Wanted == wanted {
			return Change{File: held}, err
		}
		f, err := w.putFile(k, held, File{Latest: held.Latest, Wanted: wanted})
		return Change{File: f, Stored: true}, err
	})
}

// change runs a write of one file, and fills in what follows from it.
func (s *Store) change(decide func(*write) (Change, error)) (change Change, err error) {
	unwanted, err := s.write(func(w *write) error {
		if change, err = decide(w); err != nil {
			return err
		}
		return w.fillIn(&change)
	})
	if err != nil {
		return Change{}, err
	}
	change.Unwanted = unwanted
	return change, nil
}

// fillIn sets a change's Want, and its file's HaveBytes.
func (w *write) fillIn(change *Change) error {
	if !change.File.wantsContent() {
		return nil
	}
	latest, err := w.recordOf(change.File.Latest.Content)
	if err != nil {
		return err
	}
	change.File.HaveBytes = int64(latest.heldBytes)
	if latest.whole() {
		return nil
	}
	target, err := w.recordOf(change.File.target().Content)
	if err != nil {
		return err
	}
	want, err := w.s.want(target)
	change.Want = &want
	return err
}

// DropChannel forgets a channel's files, and returns the unfinished contents
// that no file wants any more. Their chunks stay until Reclaim takes them.
func (s *Store) DropChannel(channel messages.ChannelTag) (unwanted []messages.ContentTag, err error) {
	for page, err := range pages(s.kv, channelKey(channel)) {
		if err != nil {
			return unwanted, err
		}
		more, err := s.write(func(w *write) error {
			for _, e := range page {
				if err := w.dropFile(e.key); err != nil {
					return err
				}
			}
			return nil
		})
		unwanted = append(unwanted, more...)
		if err != nil {
			return unwanted, err
		}
	}
	return unwanted, nil
}

func (w *write) dropFile(k key) error {
	held, err := w.s.storedFile(k)
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	if err != nil {
		return err
	}
	w.add(remove(k))
	w.putInterim(k, held.Interim, nil)
	return w.moveUses(k, held, File{})
}

// putFile stores f in place of old, with Readable and Interim set by what is whole now.
func (w *write) putFile(k key, old, f File) (File, error) {
	f, err := w.advance(f)
	if err != nil {
		return File{}, err
	}
	w.add(set(k, f.bytes()))
	w.putInterim(k, old.Interim, f.Interim)
	return f, w.moveUses(k, old, f)
}

// advance makes the newest version of f that is whole the readable one.
func (w *write) advance(f File) (File, error) {
	if !f.wantsContent() {
		f.Readable, f.Interim = nil, nil
		return f, nil
	}
	latest, err := w.recordOf(f.Latest.Content)
	if err != nil {
		return File{}, err
	}
	f.HaveBytes = int64(latest.heldBytes)
	if latest.whole() {
		f.Readable = f.Latest
	}
	if latest.whole() || f.Interim == nil || f.Interim.Content == f.Latest.Content {
		f.Interim = nil
		return f, nil
	}
	interim, err := w.recordOf(f.Interim.Content)
	if err == nil && interim.whole() {
		f.Readable, f.Interim = f.Interim, nil
	}
	return f, err
}

// uses lists the contents that f refers to, the one it wants first.
func (f File) uses() (contents []messages.Content) {
	if !f.wantsContent() {
		return nil
	}
	for _, c := range [...]*messages.Certificate{f.Interim, f.Latest, f.Readable} {
		if c != nil && !slices.Contains(contents, c.Content) {
			contents = append(contents, c.Content)
		}
	}
	return contents
}

// moveUses takes a file's references from the contents of old to those of f.
func (w *write) moveUses(k key, old, f File) error {
	before, after := old.uses(), f.uses()
	for i, c := range after {
		r, err := w.recordOf(c)
		if err != nil {
			return err
		}
		if i == 0 {
			r.wanters++
		}
		if !slices.Contains(before, c) {
			r.users++
			w.add(set(userKey(r.tag, k), nil))
		}
	}
	for i, c := range before {
		r, err := w.recordOf(c)
		if err != nil {
			return err
		}
		if i == 0 {
			r.wanters--
		}
		if !slices.Contains(after, c) {
			r.users--
			w.add(remove(userKey(r.tag, k)))
		}
	}
	return nil
}

// refreshUsers updates the files of a content that has become whole or has lost
// chunks, and returns them.
func (w *write) refreshUsers(r *record) (files []File, err error) {
	if r.orphan() {
		return nil, nil
	}
	for e, err := range entries(w.s.kv, usersKey(r.tag)) {
		if err != nil {
			return nil, err
		}
		k := fileOfUser(e.key)
		old, err := w.s.storedFile(k)
		if err != nil {
			return nil, err
		}
		f := old
		if f.Readable != nil && f.Readable.Content == r.Content && !r.whole() {
			f.Readable = nil
		}
		if f, err = w.putFile(k, old, f); err != nil {
			return nil, err
		}
		if old.Interim != nil && f.Interim == nil {
			if err := w.chooseBases(f, old); err != nil {
				return nil, err
			}
		}
		files = append(files, f)
	}
	return files, nil
}
