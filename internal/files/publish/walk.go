package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
)

// listBatch bounds the names in memory, however large a folder is.
const listBatch = 512

const ownFolder = "passby's own folder, which holds the key and the store"

// An entry is a file or folder on its way into a channel.
type entry struct {
	disk    string // its absolute path
	name    string // the same below the published path, with slashes
	wire    string // the same in composed form
	mounted bool   // its folder is on another drive than the published path
	// These are for a run that only restores. A folder that is moved in changes, as does
	// the one that it enters, but the files in it keep their times.
	folderChanged, movedIn bool
}

func (e entry) child(name string) entry {
	e.disk, e.name, e.wire = filepath.Join(e.disk, name), path.Join(e.name, name), path.Join(e.wire, norm.NFC.String(name))
	return e
}

// A walker finds the files of a run.
type walker struct {
	run       *run
	top       fs.FileInfo // nil if the published path is missing
	topMoved  bool        // see entry.movedIn
	skip      []fs.FileInfo
	seen      map[messages.FileID]struct{}
	unread    map[string]bool // folders that could not be listed, by their path in the channel
	metExport bool
}

func newWalker(r *run) walker {
	return walker{run: r, seen: map[messages.FileID]struct{}{}, unread: map[string]bool{}}
}

// all visits every file at the published path.
func (w *walker) all(ctx context.Context) error {
	at := w.run.Path
	top, err := os.Stat(at)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return fmt.Errorf("cannot publish %s: %w", at, ondisk.Cause(err))
	}
	w.top = top
	for _, folder := range w.run.Skip {
		if info, err := os.Stat(folder); err == nil {
			w.skip = append(w.skip, info)
		}
	}
	switch {
	case w.skips(top):
		return fmt.Errorf("cannot publish %s: it is %s; choose another folder", at, ownFolder)
	case top.IsDir():
		stamp := ondisk.StampOf(top)
		changed := w.run.isTooNew(stamp)
		w.topMoved = changed && stamp.Changed > stamp.Modified
		return w.walk(ctx, entry{disk: at, folderChanged: changed, movedIn: w.topMoved})
	case !top.Mode().IsRegular():
		return fmt.Errorf("cannot publish %s: it is %s; name a file or a folder", at, kindOf(top.Mode()))
	}
	file := entry{}.child(filepath.Base(at))
	file.disk, err = filepath.EvalSymlinks(at)
	if err != nil {
		return fmt.Errorf("cannot publish %s: %w", at, ondisk.Cause(err))
	}
	return w.visit(ctx, file)
}

// mayHaveLost reports whether files may have gone: the path is a folder, or is gone itself.
func (w *walker) mayHaveLost() bool { return w.top == nil || w.top.IsDir() }

// walk publishes what is in a folder.
func (w *walker) walk(ctx context.Context, folder entry) error {
	if w.run.watch != nil {
		w.run.watch.notifier.add(folder.disk)
	}
	flags := os.O_RDONLY | ondisk.OpenWithoutWaiting
	if folder.name != "" {
		flags |= ondisk.OpenWithoutFollowing
	}
	f, err := os.OpenFile(folder.disk, flags, 0)
	if err != nil {
		return w.cannotList(folder, err)
	}
	defer func() { _ = f.Close() }()
	// Of names that compose alike, the composed one goes first and the rest in
	// order, so that the same one wins the clash in every run.
	var decomposed []string
	for {
		names, listErr := f.Readdirnames(listBatch)
		slices.Sort(names)
		for _, name := range names {
			if !norm.NFC.IsNormalString(name) {
				decomposed = append(decomposed, name)
			} else if err := w.visit(ctx, folder.child(name)); err != nil {
				return err
			}
		}
		if errors.Is(listErr, io.EOF) {
			break
		} else if listErr != nil {
			return w.cannotList(folder, listErr)
		}
	}
	slices.Sort(decomposed)
	for _, name := range decomposed {
		if err := w.visit(ctx, folder.child(name)); err != nil {
			return err
		}
	}
	return nil
}

func (w *walker) cannotList(folder entry, err error) error {
	if folder.name == "" && errors.Is(err, fs.ErrNotExist) {
		w.top = nil
		return nil
	} else if folder.name == "" {
		return fmt.Errorf("cannot read the folder %s: %w", w.run.Path, ondisk.Cause(err))
	}
	w.unread[folder.wire] = true
	w.run.fail(folder, "cannot read the folder: "+ondisk.Cause(err).Error())
	return nil
}

// visit returns an error only if the whole run must end.
func (w *walker) visit(ctx context.Context, e entry) error {
	if err := cmp.Or(ctx.Err(), w.run.outbox.err); err != nil {
		return err
	}
	if ondisk.IsTemp(path.Base(e.name)) {
		return nil
	}
	if !utf8.ValidString(e.name) {
		w.run.fail(e, "the name is not valid UTF-8; rename it (convmv converts names from other encodings)")
		return nil
	}
	if messages.Reserved(e.wire) {
		w.run.fail(e, "the name is kept for the channel's own use; rename it")
		return nil
	}
	info, err := os.Lstat(e.disk)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		w.unread[e.wire] = true
		w.run.fail(e, "cannot read it: "+ondisk.Cause(err).Error())
	case info.IsDir() && w.skips(info):
		w.run.skip(e, ownFolder)
	case info.IsDir():
		e.mounted = ondisk.Device(info) != ondisk.Device(w.top)
		changed := w.run.isTooNew(ondisk.StampOf(info))
		e.folderChanged, e.movedIn = changed, e.movedIn || e.folderChanged && changed
		return w.walk(ctx, e)
	case !info.Mode().IsRegular():
		w.run.skip(e, kindOf(info.Mode()))
	case w.run.IsExport != nil && w.run.IsExport(e.disk, info):
		return w.visitExport(ctx, e, info)
	default:
		return w.visitFile(ctx, e, info)
	}
	return nil
}

func (w *walker) visitFile(ctx context.Context, e entry, info fs.FileInfo) error {
	id := messages.FileIDOf(w.run.channel, e.wire)
	if _, clash := w.seen[id]; clash {
		w.run.fail(e, fmt.Sprintf("the name %+q clashes with another file's, since both compose to %+q; rename one of them", e.name, e.wire))
		return nil
	}
	w.seen[id] = struct{}{}
	defer w.run.progress()
	return w.run.file(ctx, e, id, info)
}

// revisit is visit for a file that has been seen already.
func (w *walker) revisit(ctx context.Context, e entry) error {
	delete(w.seen, messages.FileIDOf(w.run.channel, e.wire))
	return w.visit(ctx, e)
}

// visitExport leaves out a file that passby has exported, unless the channel has it as
// it is. That is so when a publisher has moved, and fetched its own channel into its folder.
func (w *walker) visitExport(ctx context.Context, e entry, info fs.FileInfo) error {
	r, id := w.run, messages.FileIDOf(w.run.channel, e.wire)
	held, err := heldFile(r.publisher.store, r.channel, id)
	if err != nil {
		return err
	}
	if c := held.Latest; c != nil && !c.Deleted {
		if c.Content.Size == info.Size() && c.Modified.Equal(info.ModTime()) {
			return w.visitFile(ctx, e, info)
		}
		// A file that was the user's here has gone. Any other version is not this run's to withdraw.
		note, _, err := readFileNote(r.publisher.store, r.channel, id)
		if err != nil {
			return err
		}
		if note.SignedAt == 0 || note.Instance != c.Instance() {
			w.seen[id] = struct{}{}
		}
	}
	if !w.metExport { // only the first is named, since there may be a whole channel of them
		r.skip(e, "exported here by passby, which never publishes its own exports; any others are left out too")
	}
	w.metExport = true
	return nil
}

func (w *walker) skips(folder fs.FileInfo) bool {
	return slices.ContainsFunc(w.skip, func(skip fs.FileInfo) bool { return os.SameFile(skip, folder) })
}

func kindOf(mode fs.FileMode) string {
	switch {
	case mode&fs.ModeSymlink != 0:
		return "a symbolic link"
	case mode&fs.ModeNamedPipe != 0:
		return "a named pipe"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	case mode&fs.ModeDevice != 0:
		return "a device"
	}
	return "a special file"
}
