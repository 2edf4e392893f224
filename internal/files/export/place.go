package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"syscall"
	"time"

	"github.com/passby-net/passby/internal/files/ondisk"
)

// mostAsides ends the search for a free name on a disk that calls every name taken.
const mostAsides = 1000

var (
	errNotStaged = errors.New("the bytes are not yet on the disk")
	errTaken     = errors.New("its name is taken, and so are all the names tried instead")
)

// place puts j's version under the first name that is free or its own. Before
// j is staged it changes no name, and gives errNotStaged where it would have to.
func (b *batch) place(ctx context.Context, j *job) error {
	j.now = entry{entryHead: entryHead{Receipt: j.receipt}}
	parts := strings.Split(j.cert.Path, "/")
	for i, part := range parts {
		suffix, take := "/", func(name string) error { return b.takeFolder(j, name) }
		if i == len(parts)-1 {
			suffix, take = "", func(name string) error { return b.takeFile(ctx, j, name) }
		}
		if err := j.now.descend(part, suffix, take); err != nil {
			if j.temp != nil {
				b.discard(j)
				_ = b.prune(j.now.target) // the first error says more
			}
			return err
		}
	}
	j.done, j.Target = true, b.absolute(j.now.target)
	switch {
	case j.Action == Unchanged && j.now == j.old: // it was only proved again
	case j.now.blocker != "":
		j.Action = KeptBoth
		j.Note = fmt.Sprintf("kept both: %q is taken by something changed here or not written for this file, so version %d of %q is at %q",
			strings.TrimSuffix(j.now.blocker, "/"), j.Version, j.Path, j.now.target)
	case j.now.target != j.Path:
		j.Note = fmt.Sprintf("this disk cannot take the name %q, so the file is at %q", j.Path, j.now.target)
	}
	if j.now.Own {
		if err := b.ledger.claim(j.now.target, j.File); err != nil {
			return err
		}
	}
	earlier, err := b.copies(j)
	for _, name := range earlier {
		if err == nil && !b.disk.same(name, j.now.target) {
			_, err = b.vacate(ctx, j, name)
		}
	}
	return err
}

// descend adds one part of a path to e.target: the first of its asides that is
// not taken, in the first spelling that the disk does not refuse.
func (e *entry) descend(part, blockerSuffix string, take func(name string) error) (err error) {
	for n := range mostAsides {
		var name string
		for _, spelled := range spellings(aside(part, n)) {
			name = path.Join(e.target, spelled)
			err = take(name)
			if !refused(err) {
				break
			}
		}
		if err == nil {
			e.target = name
		}
		if !errors.Is(err, errTaken) {
			return err
		}
		if e.blocker == "" {
			e.blocker = name + blockerSuffix
		}
	}
	return err
}

// takeFolder accepts only a real folder: a link in its place would send the write elsewhere.
func (b *batch) takeFolder(j *job, name string) error {
	info, err := b.disk.lstat(name)
	if info == nil && err == nil {
		if j.temp == nil {
			return errNotStaged
		}
		err = b.disk.mkdir(name)
		if err == nil {
			return b.markFolder(name)
		} else if errors.Is(err, fs.ErrExist) {
			info, err = b.disk.lstat(name)
		}
	}
	if err == nil && (info == nil || !info.IsDir()) {
		return errTaken
	}
	return err
}

func (b *batch) takeFile(ctx context.Context, j *job, name string) error {
	o, err := b.inspect(ctx, j, name)
	switch {
	case err != nil:
		return err
	case o.same:
		return b.adopt(j, name, o)
	case o.info != nil && o.own == nil:
		return errTaken
	case j.temp == nil:
		return errNotStaged
	}
	if name != j.Path {
		if j.temp.marked {
			b.disk.mark(j.temp.name, encodeMark(j.receipt, b.locate(name)))
		}
		// A publisher may see the file before it is recorded, and cannot tell its id from this name.
		if err := b.ledger.claim(name, j.File); err != nil {
			return err
		}
	}
	if o.info != nil {
		b.dress(j, j.temp.name, o.info.Mode())
	}
	staged, _ := b.disk.root.Lstat(j.temp.name) // if it is gone, the rename says so
	switch err := b.disk.rename(j.temp.name, name, o.info != nil); {
	case errors.Is(err, fs.ErrExist):
		return errTaken
	case errors.Is(err, syscall.EXDEV) && path.Dir(j.temp.name) != path.Dir(name): // another drive is mounted on the way
		b.discard(j)
		if err := b.stage(ctx, j, path.Dir(name)); err != nil {
			return err
		}
		b.harden([]*job{j})
		if j.Err != nil {
			return errors.Unwrap(j.Err)
		}
		return b.takeFile(ctx, j, name)
	case err != nil:
		return err
	}
	b.prove(j, name, staged, j.temp.marked)
	j.temp, j.now.Own, j.Action = nil, true, Written
	return nil
}

// adopt lets a file that has j's bytes already serve as j's version.
func (b *batch) adopt(j *job, name string, o occupant) error {
	j.now.Own = o.own != nil
	marked := j.now.Own && b.disk.mark(name, encodeMark(j.receipt, b.locate(name)))
	if j.now.Own && o.own.Record != j.receipt.Record { // only its time or mode is new
		j.Action = Written
		err := b.disk.change(name, false, func(admitted string) (err error) {
			b.dress(j, admitted, o.info.Mode())
			o.info, err = b.disk.root.Lstat(admitted)
			return err
		})
		if err != nil {
			return err
		}
	}
	b.prove(j, name, o.info, marked)
	return nil
}

// dress gives a file the version's time and executable bit, and otherwise the
// permissions of the file it follows, which the user may have narrowed. Disks
// that keep no such things refuse, and that is no reason to withhold the bytes.
func (b *batch) dress(j *job, name string, previous fs.FileMode) {
	mode := previous.Perm()
	if !j.cert.Executable {
		mode &^= 0o111
	} else if !ondisk.Executable(mode) {
		mode |= mode & 0o444 >> 2
	}
	_ = setModified(b.disk.root, name, j.cert.Modified)
	_ = b.disk.root.Chmod(name, mode)
}

// clamp compares seconds, since Before overflows for the farthest times that can be signed.
func clamp(t, earliest, latest time.Time) time.Time {
	switch {
	case t.Unix() <= earliest.Unix():
		return earliest
	case t.Unix() >= latest.Unix():
		return latest
	}
	return t
}
