package chaos

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/files/ondisk"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// logDelay is the longest that a line may wait in a watched log, at a node that has no faults.
const logDelay = 10 * time.Second

// A nodeCheck holds one node's store and export folders against the truth.
type nodeCheck struct {
	node *node
	// The highest version seen of each file: in the store now, in the store at its last flush, and in the folder.
	stored, flushed, exported map[*file]uint64
	// promises lists the versions that this node has put on the air or reported as published.
	promises []promise

	proved map[messages.ContentTag]*bitset.BitSet // the chunks that have been compared
	wanted map[messages.ContentTag]*bitset.BitSet // the chunks held of unfinished contents; nil after a write
	copies map[*file]exportedCopy
}

type promise struct {
	key     fileKey
	version uint64
	name    string
}

// An exportedCopy saves reading a file again.
type exportedCopy struct {
	info fs.FileInfo
	data []byte
}

func newNodeCheck(n *node) *nodeCheck {
	return &nodeCheck{
		node: n, stored: map[*file]uint64{}, flushed: map[*file]uint64{}, exported: map[*file]uint64{},
		proved: map[messages.ContentTag]*bitset.BitSet{}, copies: map[*file]exportedCopy{},
	}
}

// accessed is told of each access to the store that is about to succeed.
func (c *nodeCheck) accessed(op storage.Op) {
	switch op {
	case storage.OpFlush:
		c.flushed = maps.Clone(c.stored)
	case storage.OpWrite:
		c.wanted = nil
	case storage.OpRead:
	}
}

// lostUnflushed is told of a power cut, which may set the store back, but never a folder.
func (c *nodeCheck) lostUnflushed() {
	c.stored, c.wanted = maps.Clone(c.flushed), nil
	clear(c.proved)
}

// forget is told that the user has asked the node to forget a channel.
func (c *nodeCheck) forget(ch *channel) {
	for _, f := range ch.files {
		delete(c.stored, f)
		delete(c.flushed, f)
		delete(c.exported, f)
	}
	clear(c.proved)
}

func (c *nodeCheck) promise(key fileKey, version uint64, name string) {
	i := slices.IndexFunc(c.promises, func(p promise) bool { return p.key == key })
	if i < 0 {
		c.promises = append(c.promises, promise{key, version, name})
	} else {
		c.promises[i].version = max(c.promises[i].version, version)
	}
}

// promisesKept checks a publisher that has just started, before any neighbor can remind it.
func (c *nodeCheck) promisesKept() {
	n := c.node
	defer n.beginCheck()()
	for _, p := range c.promises {
		f, _ := n.disk.File(p.key.channel, p.key.id) // an error leaves version 0
		if version := (heldFile{File: f}).version(); version < p.version {
			n.fail("%s let out version %d of %s before it was durable, and now has version %d", n.name, p.version, p.name, version)
		}
	}
}

// A heldFile is what a store has of a file.
type heldFile struct {
	storage.File
	data []byte // the right bytes of Latest; nil without one, or for a tombstone
}

func (h heldFile) version() uint64 {
	if h.Latest == nil {
		return 0
	}
	return h.Latest.Version
}

func (c *nodeCheck) held(f *file) heldFile {
	n := c.node
	defer n.beginCheck()()
	stored, err := n.disk.File(f.key.channel, f.key.id)
	if err != nil {
		if !errors.Is(err, storage.ErrNotFound) {
			n.fail("%s cannot read %s: %v", n.name, f, err)
		}
		return heldFile{}
	}
	for _, earlier := range []*messages.Certificate{stored.Readable, stored.Interim} {
		if earlier != nil {
			n.truth.identify(f.channel, earlier, n)
		}
	}
	return heldFile{stored, n.truth.identify(f.channel, stored.Latest, n)}
}

// store checks that no version has gone backwards, and that every chunk is right.
func (c *nodeCheck) store() {
	n := c.node
	defer n.beginCheck()()
	for _, ch := range n.truth.channels {
		for _, f := range ch.files {
			held := c.held(f)
			if held.version() < c.stored[f] && (n.follows[ch] || n == ch.publisher) {
				n.fail("%s went back from version %d of %s to %d", n.name, c.stored[f], f, held.version())
			}
			c.stored[f] = held.version()
			for _, version := range []*messages.Certificate{held.Latest, held.Interim} {
				if version != nil && !version.Deleted && n.going() {
					c.chunks(f, version.Content.Tag())
				}
			}
		}
	}
}

// chunks compares those that the store has gained since the last call.
func (c *nodeCheck) chunks(f *file, tag messages.ContentTag) {
	n := c.node
	holding, err := n.disk.Holding(tag)
	if err != nil { // the file is not wanted
		return
	}
	gained := holding.Have
	if before := c.proved[tag]; before != nil {
		gained = gained.Difference(before)
	}
	c.proved[tag] = holding.Have
	for i := range gained.EachSet() {
		got, err := n.disk.Chunk(tag, messages.ChunkIndex(i))
		if errors.Is(err, storage.ErrDamaged) && n.rotten {
			continue
		}
		if err != nil || !bytes.Equal(got, n.truth.contents[tag].chunk(messages.ChunkIndex(i))) {
			n.fail("%s stored a wrong chunk %d of %s (%v)", n.name, i, f, err)
		}
	}
}

// wants reports whether the node lacks a chunk of a content that it is fetching.
func (c *nodeCheck) wants(tag messages.ContentTag, i messages.ChunkIndex) bool {
	if n := c.node; c.wanted == nil {
		defer n.beginCheck()()
		c.wanted = map[messages.ContentTag]*bitset.BitSet{}
		for want, err := range n.disk.Wants() {
			if err != nil {
				n.fail("%s cannot list its wants: %v", n.name, err)
			} else if holding, err := n.disk.Holding(want.Content.Tag()); err == nil {
				c.wanted[want.Content.Tag()] = holding.Have
			}
		}
	}
	have := c.wanted[tag]
	return have != nil && !have.Test(uint(i))
}

// copyOf returns the bytes at f's place in the export folder: nil if nothing is there.
func (c *nodeCheck) copyOf(f *file) []byte {
	n := c.node
	name := filepath.Join(n.exports[f.channel], f.path)
	info, err := os.Stat(name)
	if err != nil {
		n.must(ignoreMissing(err))
		return nil
	}
	last := c.copies[f]
	if last.info == nil || !os.SameFile(last.info, info) || ondisk.StampOf(last.info) != ondisk.StampOf(info) {
		data, err := os.ReadFile(name)
		n.must(err)
		last = exportedCopy{info, data}
		c.copies[f] = last
	}
	return last.data
}

// folders checks that each exported file is a signed version, and no earlier one than before.
func (c *nodeCheck) folders() {
	n := c.node
	if n.drive != nil {
		n.drive.checkMountPoint()
	}
	for _, ch := range n.truth.channels {
		if n.exports[ch] == "" {
			continue
		}
		c.strays(ch)
		for _, f := range ch.files {
			if data := c.copyOf(f); data != nil {
				c.exported[f] = c.versionOf(f, data, c.exported[f])
			}
		}
	}
}

// versionOf returns the first version of f from least on that has the exported bytes data.
func (c *nodeCheck) versionOf(f *file, data []byte, least uint64) uint64 {
	c.held(f)
	for _, version := range slices.Sorted(maps.Keys(f.signed)) {
		if version >= least && contains(f.signed[version], data) {
			return version
		}
	}
	c.node.fail("%s exported %d bytes as %s, which are of no version from %d on", c.node.name, len(data), f, least)
	return least
}

// strays checks that ch's export folder holds only files that some user named.
func (c *nodeCheck) strays(ch *channel) {
	n := c.node
	n.must(ignoreMissing(fs.WalkDir(os.DirFS(n.exports[ch]), ".", func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case path == nestedExports:
			return fs.SkipDir
		case d.IsDir() || d.Name()[0] == '.': // a draft, or passby's mark on the folder
		case !slices.ContainsFunc(n.truth.channels, func(ch *channel) bool { return ch.file(path) != nil }):
			n.fail("%s exported %s/%s, which nobody published", n.name, ch.name(), path)
		}
		return nil
	})))
}

// logKeepsUp checks that a watched log is published as it stands, however often it is written.
func (c *nodeCheck) logKeepsUp(f *file) {
	n := c.node
	due := n.Elapsed() - logDelay
	if !n.running() || !f.channel.watched || n.restored || max(n.faultAt, n.fullUntil, f.channel.watchedAt) > due {
		return
	}
	n.events["log checked"]++
	published := len(c.held(f).data)
	if i := slices.IndexFunc(f.states, func(data []byte) bool { return len(data) > published }); i >= 0 && f.changedAt[i] < due {
		n.fail("%s has not published what was added to %s at %.3f s", n.name, f, f.changedAt[i].Seconds())
	}
}

// lacks names something of ch that the node does not yet have as the user left it.
func (c *nodeCheck) lacks(ch *channel) string {
	n := c.node
	for _, f := range ch.files {
		switch held := c.held(f); {
		case f.data() == nil && held.data != nil:
			return f.path + " is deleted, but still there"
		case !same(held.data, f.data()):
			return f.path + " is not the last version"
		case held.data != nil && !held.Complete():
			return f.path + " is not whole"
		case n.exports[ch] != "" && !same(c.copyOf(f), f.data()):
			return f.path + " is not in the folder as it is in the store"
		}
	}
	channels, err := n.host.Channels(n.ctx)
	i := slices.IndexFunc(channels, func(c actors.Channel) bool { return c.Ticket == ch.ticket })
	if ch.made && (i < 0 || !channels[i].Complete) {
		return fmt.Sprintf("it does not say that it is complete: %+v (%v)", channels[max(i, 0):i+1], err)
	}
	return ""
}

// readEverything reads each file as a user would, from the node and from its folder.
func (c *nodeCheck) readEverything() {
	n := c.node
	clear(c.copies)
	for _, ch := range n.truth.channels {
		for _, f := range ch.files {
			var data []byte
			reader, err := n.host.Open(n.ctx, ch.name(), f.path)
			if err == nil {
				data, err = io.ReadAll(reader)
			}
			if err != nil && !errors.Is(err, actors.ErrNotFound) || !same(data, f.data()) {
				n.fail("%s reads %d bytes of %s that are not the last version (%v)", n.name, len(data), f, err)
			}
			if n.exports[ch] != "" && !same(c.copyOf(f), f.data()) {
				n.fail("%s exported bytes as %s that are not the last version", n.name, f)
			}
		}
	}
}
