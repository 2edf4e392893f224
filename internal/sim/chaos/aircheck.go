package chaos

import (
	"bytes"
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/messages"
)

// A block is surplus if no node in range of its sender wants its chunk. Each sender
// has a window in flight when a transfer ends, and several holders may answer one
// beacon before they hear each other. So the share is judged beyond an allowance.
const (
	maxSurplusShare = 0.25
	surplusPerNode  = 100
)

// An airCheck holds every frame that an honest node sends against the truth.
type airCheck struct {
	*scene
	net          *network
	onNewVersion func(publisher *node)

	hash      hash.Hash64
	aired     map[fileVersion]signature // the first certificate of each version
	fragments map[uint32][][]byte       // of certificates, by their checksum
	blocks    int
	surplus   int
}

type fileVersion struct {
	fileKey
	version uint64
}

func newAirCheck(s *scene) *airCheck {
	return &airCheck{scene: s, hash: fnv.New64a(), aired: map[fileVersion]signature{}, fragments: map[uint32][][]byte{}}
}

// versions counts those that have been on the air.
func (a *airCheck) versions() int { return len(a.aired) }

func (a *airCheck) see(from *node, data []byte, frame messages.Frame) {
	_, _ = a.hash.Write(data[max(len(data)-4, 0):]) // the frame's checksum; a hash never fails
	for _, m := range frame.Messages {
		switch m := m.(type) {
		case *messages.Block:
			a.seeBlock(from, m)
		case *messages.Certificate:
			a.seeCertificate(from, m)
		case *messages.Fragment:
			a.seeFragment(from, m)
		}
	}
}

func (a *airCheck) seeBlock(from *node, b *messages.Block) {
	if a.truth.contents[b.Content] == nil {
		from.check.store()
	}
	content := a.truth.contents[b.Content]
	if content == nil || b.Chunk >= content.Chunks() {
		a.fail("%s sent a block of a chunk that nobody published", from.name)
		return
	}
	chunk := content.chunk(b.Chunk)
	if !bytes.Equal(b.Data, repair.Layout{Size: len(chunk), BlockSize: len(b.Data)}.Block(chunk, b.Stripe, b.Index)) {
		a.fail("%s passed on a wrong block of chunk %d", from.name, b.Chunk)
	}
	a.blocks++
	sender := a.net.number(from.host)
	for i, n := range a.nodes {
		if n != from && a.net.joined(sender, i) && n.check.wants(b.Content, b.Chunk) {
			return
		}
	}
	a.surplus++
}

func (a *airCheck) seeFragment(from *node, m *messages.Fragment) {
	if len(a.fragments[m.Sum]) != m.Count {
		a.fragments[m.Sum] = make([][]byte, m.Count)
	}
	parts := a.fragments[m.Sum]
	parts[m.Index] = bytes.Clone(m.Data)
	if contains(parts, nil) {
		return
	}
	delete(a.fragments, m.Sum)
	if c, err := messages.ParseCertificate(slices.Concat(parts...)); err != nil {
		a.fail("%s sent a malformed certificate: %v", from.name, err)
	} else {
		a.seeCertificate(from, c)
	}
}

func (a *airCheck) seeCertificate(from *node, c *messages.Certificate) {
	ch := a.truth.channelOf(c)
	if ch == nil {
		return
	}
	name := "the listing of " + ch.name()
	switch {
	case c.Channel != ch.tag:
	case messages.Reserved(c.Path):
		name = "the seal of " + ch.name()
	default:
		name = fmt.Sprintf("%s/%s", ch.name(), c.Path)
		a.truth.identify(ch, c, from)
	}
	v := fileVersion{keyOf(c), c.Version}
	first, known := a.aired[v]
	switch {
	case known && first == c.Signature:
	case c.Version <= ch.forgotten[v.fileKey]: // a restored publisher cannot know that the number is taken
	case known:
		a.fail("version %d of %s went on the air with two different certificates", c.Version, name)
	default:
		a.aired[v] = c.Signature
		ch.publisher.check.promise(v.fileKey, c.Version, name)
		a.onNewVersion(ch.publisher)
	}
}

func (a *airCheck) checkSurplus() {
	a.events["blocks"], a.events["surplus blocks"] = a.blocks, a.surplus
	// A rogue may ask for anything, and a liar makes a receiver ask every holder at once.
	if !a.weather.rogue && !a.plan.spoiler && float64(a.surplus) > float64(surplusPerNode*len(a.nodes))+maxSurplusShare*float64(a.blocks) {
		a.fail("%d of %d blocks were surplus: no node in range wanted them", a.surplus, a.blocks)
	}
}
