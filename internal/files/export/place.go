package export

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"syscall"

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
		if err == nil && !b.same(name, j.now.target) {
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
			if err = take(name); !refused(err) {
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
	info, err := b.lstat(name)
	if info == nil && err == nil {
		if j.temp == nil {
			return errNotStaged
		}
		if err = b.mkdir(name); err == nil {
			return b.markFolder(name)
		} else if errors.Is(err, fs.ErrExist) {
			info, err = b.lstat(name)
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
		if j.now.Own = o.own != nil; j.now.Own && o.own.Record != j.receipt.Record {
			j.Action = Written
			return b.change(name, false, func(name string) error {
				b.dress(j, name, o.info.Mode())
				return nil
			})
		}
		return nil
	case o.info != nil && o.own == nil:
		return errTaken
	case j.temp == nil:
		return errNotStaged
	}
	if o.info != nil {
		b.dress(j, j.temp.name, o.info.Mode())
	}
	switch err := b.rename(j.temp.name, name, o.info != nil); {
	case errors.Is(err, fs.ErrExist):
		return errTaken
	case errors.Is(err, syscall.EXDEV) && path.Dir(j.temp.name) != path.Dir(name): // another drive is mounted on the way
		b.discard(j)
		if err := b.stage(ctx, j, path.Dir(name)); err != nil {
			return err
		}
		if b.harden([]*job{j}); j.Err != nil {
			return errors.Unwrap(j.Err)
		}
		return b.takeFile(ctx, j, name)
	case err != nil:
		return err
	}
	j.temp, j.now.Own, j.Action = nil, true, Written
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
	_ = b.root.Chtimes(name, j.cert.Modified, j.cert.Modified)
	_ = b.root.Chmod(name, mode)
}
