package publish

import (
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

// A source is a file or folder on its way into a channel.
type source struct {
	disk    string // its absolute path
	name    string // the same below the published path, with slashes
	wire    string // the same in composed form
	mounted bool   // its folder is on another drive than the published path
}

func (s source) child(name string) source {
	return source{filepath.Join(s.disk, name), path.Join(s.name, name), path.Join(s.wire, norm.NFC.String(name)), s.mounted}
}

// walk publishes what is in a folder.
func (r *run) walk(ctx context.Context, folder source) error {
	r.enter(folder.disk)
	flags := os.O_RDONLY | ondisk.OpenWithoutWaiting
	if folder.name != "" {
		flags |= ondisk.OpenWithoutFollowing
	}
	f, err := os.OpenFile(folder.disk, flags, 0)
	if err != nil {
		return r.cannotList(folder, err)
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
			} else if err := r.visit(ctx, folder.child(name)); err != nil {
				return err
			}
		}
		if errors.Is(listErr, io.EOF) {
			break
		} else if listErr != nil {
			return r.cannotList(folder, listErr)
		}
	}
	slices.Sort(decomposed)
	for _, name := range decomposed {
		if err := r.visit(ctx, folder.child(name)); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) cannotList(folder source, err error) error {
	if folder.name == "" && errors.Is(err, fs.ErrNotExist) {
		r.top = nil
		return nil
	} else if folder.name == "" {
		return fmt.Errorf("cannot read the folder %s: %w", r.Path, ondisk.Cause(err))
	}
	r.unread[folder.wire] = true
	r.fail(folder.name, "cannot read the folder: "+ondisk.Cause(err).Error())
	return nil
}

// visit returns an error only if the whole run must end.
func (r *run) visit(ctx context.Context, s source) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if ondisk.IsTemp(path.Base(s.name)) {
		return nil
	}
	if !utf8.ValidString(s.name) {
		r.fail(s.name, "the name is not valid UTF-8; rename it (convmv converts names from other encodings)")
		return nil
	}
	if messages.Reserved(s.wire) {
		r.fail(s.name, "the name is kept for the channel's own use; rename it")
		return nil
	}
	info, err := os.Lstat(s.disk)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		r.unread[s.wire] = true
		r.fail(s.name, "cannot read it: "+ondisk.Cause(err).Error())
	case info.IsDir() && r.skips(info):
		r.report.Skipped = append(r.report.Skipped, problem(s.name, ownFolder))
	case info.IsDir():
		s.mounted = ondisk.Device(info) != ondisk.Device(r.top)
		return r.walk(ctx, s)
	case !info.Mode().IsRegular():
		r.report.Skipped = append(r.report.Skipped, problem(s.name, kindOf(info.Mode())))
	default:
		id := messages.FileIDOf(r.channel, s.wire)
		if _, clash := r.seen[id]; clash {
			r.fail(s.name, fmt.Sprintf("the name %+q clashes with another file's, since both compose to %+q; rename one of them", s.name, s.wire))
			return nil
		}
		r.seen[id] = struct{}{}
		defer r.progress()
		return r.file(ctx, s, id, info)
	}
	return nil
}

func (r *run) skips(folder fs.FileInfo) bool {
	return slices.ContainsFunc(r.skip, func(skip fs.FileInfo) bool { return os.SameFile(skip, folder) })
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
