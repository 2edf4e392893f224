// Package fuzz holds the fuzz targets of the parsers that other packages can call.
// Those of KISS, TCP and the store's records are in their own packages.
package fuzz

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/admit"
	"github.com/passby-net/passby/internal/engine/assemble"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/private"
)

var (
	key     = ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	ticket  = messages.Ticket{Publisher: messages.PublicKeyOf(key), Name: "maps"}
	content = messages.Content{Size: 40*256 + 1, ChunkSize: 256}
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func signed(channel, path string) *messages.Certificate {
	c := &messages.Certificate{Path: path, Version: 3, Modified: time.Unix(1e9, 5), Content: content, Details: map[string]string{"name": "é", "title": "T"}}
	return must(c, c.Sign(key, channel))
}

// seedFrames returns the specification's examples, and frames of what those lack.
func seedFrames() (frames [][]byte) {
	doc := strings.ReplaceAll(string(must(os.ReadFile("../../docs/protocol.md"))), "\r", "")
	for _, example := range regexp.MustCompile(`(?m)^# \w+ frame\n((?:[0-9a-f].*\n)+)`).FindAllStringSubmatch(doc, -1) {
		frames = append(frames, must(hex.DecodeString(regexp.MustCompile(`  .*|\s`).ReplaceAllString(example[1], ""))))
	}
	if len(frames) == 0 {
		panic("found no example frames in protocol.md")
	}
	cert := signed(ticket.Name, "north/a.txt")
	block := func(i messages.BlockIndex) *messages.Block {
		return &messages.Block{Chunk: content.Chunks() - 1, Index: i, Data: make([]byte, 32)}
	}
	longest := []messages.Message{block(0), &messages.Advice{Askers: 1 << 20, Interval: time.Hour, Pause: time.Hour, Frame: time.Hour}, &messages.Overtaken{By: time.Hour}}
	for _, all := range [][]messages.Message{{cert}, cert.Fit(60), {block(0), block(7)}, longest} {
		frames = append(frames, messages.Frame{Sender: 1, Messages: all}.Append(nil))
	}
	return frames
}

// FuzzFrame covers all that comes off the air: the wrapping of a private network,
// frames, certificates, their fragments, and blocks. The checksum is added, since
// no fuzzer would guess it.
func FuzzFrame(f *testing.F) {
	for _, frame := range seedFrames() {
		f.Add(frame[:len(frame)-crc32.Size])
	}
	sealed := &mirror{}
	inside := must(must(private.NewNetwork("sixteen letters or more")).Wrap(sealed))
	var opened [][]byte
	must(0, inside.Start(func(frames []radio.Frame) {
		for _, frame := range frames {
			opened = append(opened, frame.Data)
		}
	}))
	f.Fuzz(func(t *testing.T, raw []byte) {
		raw = binary.BigEndian.AppendUint32(bytes.Clone(raw), crc32.Checksum(raw, crc32.MakeTable(crc32.Castagnoli)))
		opened = nil
		sealed.deliver([]radio.Frame{{Data: raw}})
		must(0, inside.Send([]radio.Frame{{Data: raw}}))
		if len(opened) != 1 || !bytes.Equal(opened[0], raw) {
			t.Fatalf("of a stranger's frame, a member's and its replay, a private network let in %x", opened)
		}
		if frame, err := messages.ParseFrame(raw); err == nil {
			checkEncoding(t, raw, frame)
			checkUse(t, frame)
		}
	})
}

// A mirror is a radio that hears each of its frames twice.
type mirror struct{ deliver func([]radio.Frame) }

func (*mirror) Info() radio.Info { return radio.Info{MTU: 1 << 30} }
func (*mirror) Close() error     { return nil }

func (m *mirror) Start(deliver func([]radio.Frame)) error {
	m.deliver = deliver
	return nil
}

func (m *mirror) Send(frames []radio.Frame) error {
	m.deliver([]radio.Frame{frames[0], frames[0]})
	return nil
}

// checkEncoding holds that each value has one encoding.
func checkEncoding(t *testing.T, raw []byte, frame messages.Frame) {
	const header = 1 + 4 + 2
	count := 0
	for rest := raw[header : len(raw)-crc32.Size]; len(rest) > 0; count++ {
		size, n := binary.Uvarint(rest[1:])
		rest = rest[1+n+int(size):]
	}
	if again := frame.Append(nil); count == len(frame.Messages) && !bytes.Equal(again, raw) { // else some were of unknown kinds
		t.Fatalf("%x was written back as %x", raw, again)
	}
}

var genuine = signed(ticket.Name, "north/a.txt").Bytes()

// checkUse hands the messages to the code that relies on the parser's checks.
func checkUse(t *testing.T, frame messages.Frame) {
	var fragments discover.Fragments
	assembly := assemble.New(content, bitset.New(uint(content.Chunks())), false, nil)
	for _, m := range frame.Messages {
		cert, _ := m.(*messages.Certificate)
		switch m := m.(type) {
		case *messages.Fragment:
			cert, _ = fragments.Add(frame.Sender, m)
		case *messages.Block:
			assembly.Add(m, admit.Origin{ID: 1})
		}
		if cert == nil {
			continue
		}
		if err := messages.CheckPath(cert.Path); err != nil || !cert.Deleted && cert.Content.Check() != nil {
			t.Fatalf("%+v was let in", cert)
		}
		if (cert.SignedBy(ticket) || cert.IsListing()) && !bytes.Equal(cert.Bytes(), genuine) {
			t.Fatalf("%+v passes for signed", cert)
		}
	}
	for _, chunk := range assembly.Ready() {
		if len(chunk.Data) != content.Len(chunk.Index) {
			t.Fatalf("chunk %d was joined to %d bytes", chunk.Index, len(chunk.Data))
		}
	}
	if n := assembly.Needs(needs.Budget{Gaps: 10, Bytes: 200, Form: config.NeedsAuto}, true, messages.Anyone); n != nil {
		if _, err := messages.ParseFrame(messages.Frame{Sender: 1, Messages: []messages.Message{n}}.Append(nil)); err != nil {
			t.Fatalf("the blocks led to needs that cannot be read: %v", err)
		}
	}
}
