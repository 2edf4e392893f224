package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// checkFrame holds every block that an honest node sends against the truth.
func (r *run) checkFrame(from *node, data []byte) {
	frame, err := messages.ParseFrame(data)
	if err != nil {
		r.fail("%s sent a malformed frame: %v", from.name, err)
	}
	for _, m := range frame.Messages {
		if b, ok := m.(*messages.Block); ok {
			chunk, err := r.truth.contents.Chunk(b.Content, b.Chunk)
			if err != nil || !bytes.Equal(b.Data, repair.Layout{Size: len(chunk), BlockSize: len(b.Data)}.Block(chunk, b.Stripe, b.Index)) {
				r.fail("%s passed on a wrong block of chunk %d", from.name, b.Chunk)
			}
		}
	}
}

// look checks what must always hold.
func (r *run) look() {
	r.checking = true
	defer func() { r.checking = false }()
	for _, ch := range r.truth.channels {
		for _, f := range ch.files {
			for _, n := range r.nodes {
				r.checkStored(n, ch, f)
			}
		}
		for _, n := range r.nodes {
			r.checkExported(n, ch)
		}
	}
}

func (r *run) checkStored(n *node, ch *channel, f *file) {
	held, err := n.Store.File(ch.tag, f.id)
	version := uint64(0)
	if err == nil {
		version = held.Latest.Version
	} else if !errors.Is(err, storage.ErrNotFound) {
		r.fail("%s cannot read %s: %v", n.name, f.path, err)
	}
	if version < n.versions[f] && (n.follows[ch] || n == ch.publisher) {
		r.fail("%s went back from version %d of %s/%s to %d", n.name, n.versions[f], ch.ticket.Name, f.path, version)
	}
	if version > n.versions[f] && !held.Latest.SignedBy(ch.ticket) {
		r.fail("%s holds a forged certificate of %s", n.name, f.path)
	}
	if n.versions[f] = version; err != nil || held.Latest.Deleted {
		return
	}
	content := held.Latest.Content
	if data, err := io.ReadAll(r.truth.contents.Open(content)); err != nil {
		r.fail("%s holds a version of %s that nobody published", n.name, f.path)
	} else if !contains(f.signed[version], data) {
		f.signed[version] = append(f.signed[version], data)
	}
	if tag := content.Tag(); n.checked[tag] != held.HaveBytes {
		n.checked[tag] = held.HaveBytes
		for i := range content.Chunks() {
			got, err := n.Store.Chunk(tag, i)
			if want, _ := r.truth.contents.Chunk(tag, i); err == nil && !bytes.Equal(got, want) {
				r.fail("%s stored a wrong chunk %d of %s/%s", n.name, i, ch.ticket.Name, f.path)
			}
		}
	}
}

func contains(all [][]byte, data []byte) bool {
	return slices.ContainsFunc(all, func(other []byte) bool { return bytes.Equal(other, data) })
}

// folder returns the files that n has exported of ch, without the hidden drafts.
func (r *run) folder(n *node, ch *channel) map[string][]byte {
	files, root := map[string][]byte{}, os.DirFS(filepath.Join(n.exports, ch.ticket.Name))
	err := fs.WalkDir(root, ".", func(path string, d fs.DirEntry, err error) error {
		if err == nil && !d.IsDir() && !strings.HasPrefix(d.Name(), ".") {
			files[path], err = fs.ReadFile(root, path)
		}
		return err
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		r.fail("cannot read %s's folder: %v", n.name, err)
	}
	return files
}

func (r *run) checkExported(n *node, ch *channel) {
	if n.exports == "" {
		return
	}
	for path, data := range r.folder(n, ch) {
		i := slices.IndexFunc(ch.files, func(f *file) bool { return f.path == path })
		if i < 0 {
			r.fail("%s exported %s/%s, which nobody published", n.name, ch.ticket.Name, path)
			return
		}
		f, least := ch.files[i], uint64(0)
		for version, all := range f.signed {
			if version >= n.exported[f] && (least == 0 || version < least) && contains(all, data) {
				least = version
			}
		}
		if least == 0 {
			r.fail("%s exported %d bytes as %s/%s, which are of no version from %d on", n.name, len(data), ch.ticket.Name, path, n.exported[f])
		}
		n.exported[f] = least
	}
}

// disagreement names a node whose certificates of ch are not the publisher's.
func (r *run) disagreement(ch *channel) string {
	digest := func(n *node) (sum messages.Digest) {
		for f, err := range n.Store.Files(ch.tag) {
			if err == nil {
				sum += messages.Digest(f.Latest.Record().Instance)
			}
		}
		return sum
	}
	for _, n := range r.nodes {
		if digest(n) != digest(ch.publisher) {
			return fmt.Sprintf("%s and %s hold other certificates of %s", n.name, ch.publisher.name, ch.ticket.Name)
		}
	}
	return ""
}

// lacking names something that a node does not yet have as its publisher left it.
func (r *run) lacking() string {
	for _, ch := range r.truth.channels {
		if what := r.disagreement(ch); what != "" {
			return what
		}
		for _, n := range r.nodes {
			if what := r.lacks(n, ch); what != "" {
				return fmt.Sprintf("%s's %s: %s", n.name, ch.ticket.Name, what)
			}
		}
	}
	return ""
}

func (r *run) lacks(n *node, ch *channel) string {
	var exported map[string][]byte
	exports, published := n.exports != "" && n != ch.publisher, false
	if exports {
		exported = r.folder(n, ch)
	}
	for _, f := range ch.files {
		published = published || f.past != nil
		reader, err := n.Open(r.ctx, ch.ticket.Name, f.path)
		var data []byte
		if err == nil {
			data, err = io.ReadAll(reader)
		}
		copied, stands := exported[f.path]
		switch {
		case f.data == nil && (!errors.Is(err, actors.ErrNotFound) || stands):
			return fmt.Sprintf("%s is deleted, but still there (in the folder: %t)", f.path, stands)
		case f.data == nil:
		case err != nil || !bytes.Equal(data, f.data):
			return fmt.Sprintf("%s is not the last version (%v)", f.path, err)
		case exports && (!stands || !bytes.Equal(copied, f.data)):
			return f.path + " is not exported"
		}
	}
	channels, err := n.Channels(r.ctx)
	i := slices.IndexFunc(channels, func(c actors.Channel) bool { return c.Ticket == ch.ticket })
	if published && (i < 0 || !channels[i].Complete) {
		return fmt.Sprintf("it does not say that it is complete: %+v (%v)", channels[max(i, 0):i+1], err)
	}
	return ""
}
