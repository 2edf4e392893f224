package actors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/unicode/norm"

	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// ErrNotWhole is wrapped by errors about a file whose newest version is still on its way.
var ErrNotWhole = errors.New("it is not whole here yet")

// Open returns the newest whole version of a file. If none is whole yet, it
// returns the newest, and reading fails at the first byte that is not verified.
func (n *Node) Open(ctx context.Context, channel, path string) (io.ReadSeeker, error) {
	_, f, err := n.wantedFile(ctx, channel, path)
	if err != nil {
		return nil, err
	}
	read := cmp.Or(f.Readable, f.Latest)
	return versionedReader{n.open(read.Content), read.Version, f.Latest.Version}, nil
}

// A versionedReader lets passby's own program say when it reads an older version.
type versionedReader struct {
	io.ReadSeeker
	read, newest uint64
}

func (r versionedReader) Versions() (read, newest uint64) { return r.read, r.newest }

// OpenWhole returns the newest version of a file with the bytes of just that
// version, or an error that wraps ErrNotWhole.
func (n *Node) OpenWhole(ctx context.Context, channel, path string) (File, io.ReadSeeker, error) {
	ch, f, err := n.wantedFile(ctx, channel, path)
	if err != nil {
		return File{}, nil, err
	}
	if !f.Complete() {
		return File{}, nil, fmt.Errorf("%q in channel %q: %w; try again later", path, channel, ErrNotWhole)
	}
	files, err := n.describeFiles(ctx, ch, []storage.File{f})
	if err != nil {
		return File{}, nil, err
	}
	return files[0], n.open(f.Latest.Content), nil
}

func (n *Node) wantedFile(ctx context.Context, channel, path string) (ch foundChannel, f storage.File, err error) {
	channels, err := n.lookUp(ctx, channel)
	if err != nil {
		return ch, f, err
	}
	if len(channels) != 1 || channel == "" {
		return ch, f, fmt.Errorf("%q does not name one channel; "+advice.ListChannels, channel)
	}
	ch = channels[0]
	f, err = n.store.File(ch.tag, messages.FileIDOf(ch.tag, norm.NFC.String(path)))
	switch {
	case errors.Is(err, storage.ErrNotFound):
		err = fmt.Errorf("%q in channel %q: %w; "+advice.ListFiles, path, channel, ErrNotFound)
	case err != nil:
	case f.Latest.Deleted:
		err = fmt.Errorf("%q in channel %q: %w; its publisher has deleted it", path, channel, ErrNotFound)
	case !f.Wanted:
		err = fmt.Errorf("%q in channel %q: %w; the subscription leaves it out", path, channel, ErrNotFound)
	}
	return ch, f, err
}
