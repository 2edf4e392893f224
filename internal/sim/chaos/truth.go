package chaos

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// truth is what users have done, kept apart from any node.
type truth struct {
	scene    *scene
	channels []*channel
	contents map[messages.ContentTag]*content
	// bytesOf has the file's bytes for each certificate that has been checked: nil for a tombstone.
	bytesOf map[signature][]byte
}

type signature = [64]byte

func newTruth(s *scene) *truth {
	return &truth{scene: s, contents: map[messages.ContentTag]*content{}, bytesOf: map[signature][]byte{}}
}

// A fileKey names what a publisher numbers the versions of: a file, a seal or a listing.
type fileKey struct {
	channel messages.ChannelTag
	id      messages.FileID
}

func keyOf(c *messages.Certificate) fileKey { return fileKey{c.Channel, c.File()} }

type channel struct {
	ticket    messages.Ticket
	tag       messages.ChannelTag
	publisher *node
	files     []*file
	source    *source // nil if its files are only ever put
	toWatch   bool    // the user wants the source watched
	watchedAt time.Duration
	progress

	setBack bool // its publisher has been restored from a backup
	// forgotten has the last version of each file that was signed before the restore.
	forgotten map[fileKey]uint64
}

// progress is what a channel's user has been told is done.
type progress struct {
	made    bool // some command has succeeded
	watched bool
	behind  bool // the source has changed since Publish last succeeded
}

func (ch *channel) name() string { return ch.ticket.Name }

func (ch *channel) file(path string) *file {
	if i := slices.IndexFunc(ch.files, func(f *file) bool { return f.path == path }); i >= 0 {
		return ch.files[i]
	}
	return nil
}

// forgetSigned records the versions in a publisher's store that is about to be lost.
func (ch *channel) forgetSigned(store *storage.Store) {
	for _, tag := range []messages.ChannelTag{ch.tag, messages.Directory().Tag()} {
		for f, err := range store.Files(tag) {
			if err == nil {
				ch.forgotten[keyOf(f.Latest)] = f.Latest.Version
			}
		}
	}
	for _, p := range ch.publisher.check.promises {
		ch.forgotten[p.key] = max(ch.forgotten[p.key], p.version)
	}
}

// disagreement names a node whose certificates of ch are not the publisher's.
func (ch *channel) disagreement() string {
	digest := func(n *node) (sum messages.Digest) {
		for f, err := range n.disk.Files(ch.tag) {
			if err == nil {
				sum += messages.Digest(f.Latest.Record().Instance)
			}
		}
		return sum
	}
	want := digest(ch.publisher)
	for _, n := range ch.publisher.nodes {
		if digest(n) != want {
			return fmt.Sprintf("%s and %s hold other certificates of %s", n.name, ch.publisher.name, ch.name())
		}
	}
	return ""
}

type file struct {
	channel *channel
	path    string
	key     fileKey
	// states has the bytes that the user has given it, in order: nil while it does not exist.
	states [][]byte
	// signed has the states that each version has been seen with. Only a restored backup makes that two.
	signed    map[uint64][][]byte
	changedAt []time.Duration // of each state

	unsure  bool // its last command failed
	put     bool // it has been put, so removing it from the source may not delete it
	setBack bool // a restored backup lacks some of its changes
	lost    bool // and no new version has been signed since
}

func (f *file) String() string { return f.channel.name() + "/" + f.path }

func (f *file) data() []byte { return f.states[len(f.states)-1] }

// same tells an empty file from none.
func same(a, b []byte) bool { return (a == nil) == (b == nil) && bytes.Equal(a, b) }

func contains(all [][]byte, data []byte) bool {
	return slices.ContainsFunc(all, func(other []byte) bool { return same(other, data) })
}

// channelOf returns the channel that c is a file, the seal or the listing of. Rogues make up others.
func (t *truth) channelOf(c *messages.Certificate) *channel {
	listed, isListing := c.Lists()
	for _, ch := range t.channels {
		if ch.tag == c.Channel || isListing && listed == ch.ticket {
			return ch
		}
	}
	return nil
}

// identify returns the bytes that a file's certificate stands for. It fails the
// run unless the user once gave the file those bytes.
func (t *truth) identify(ch *channel, c *messages.Certificate, holder *node) []byte {
	if data, ok := t.bytesOf[c.Signature]; ok {
		return data
	}
	f := ch.file(c.Path)
	switch {
	case !c.SignedBy(ch.ticket):
		t.scene.fail("%s holds a forged certificate of %s", holder.name, c.Path)
		return nil
	case f == nil:
		t.scene.fail("%s published %s/%s, which no user put there", ch.publisher.name, ch.name(), c.Path)
		return nil
	}
	for _, data := range slices.Backward(f.states[1:]) {
		if c.Deleted && data == nil || !c.Deleted && data != nil && t.matches(c.Content, data) {
			t.bytesOf[c.Signature] = data
			f.signed[c.Version] = append(f.signed[c.Version], data)
			return data
		}
	}
	t.scene.fail("%s signed version %d of %s (deleted: %t), which is nothing that the user did", ch.publisher.name, c.Version, f, c.Deleted)
	return nil
}

// matches reports whether data has the content c, and if so keeps its chunks.
func (t *truth) matches(c messages.Content, data []byte) bool {
	if known := t.contents[c.Tag()]; known != nil {
		return bytes.Equal(known.data, data)
	}
	if c.Size != int64(len(data)) {
		return false
	}
	rest, hashes := bytes.NewBuffer(data), map[messages.ChunkIndex][]byte{}
	built, err := messages.BuildTree(c.Size, c.ChunkSize,
		func(n int) ([]byte, error) { return rest.Next(n), nil },
		func(i messages.ChunkIndex, chunk []byte) error {
			if i >= c.DataChunks() {
				hashes[i] = bytes.Clone(chunk)
			}
			return nil
		})
	if err != nil || built != c {
		return false
	}
	t.contents[c.Tag()] = &content{c, data, hashes}
	return true
}

// A content has the right bytes of every chunk.
type content struct {
	messages.Content
	data   []byte
	hashes map[messages.ChunkIndex][]byte
}

func (c *content) chunk(i messages.ChunkIndex) []byte {
	if i >= c.DataChunks() {
		return c.hashes[i]
	}
	return c.data[int(i)*c.ChunkSize:][:c.Len(i)]
}
