package messages

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"hash/crc32"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

const someContent = 0x1122334455667788

var someExchange = Exchange{To: 0x0a0b0c0d, Salt: 0x5a175a17}

// goldenFrames are also the examples of docs/protocol.md, which holds their bytes.
var goldenFrames = map[string][]Message{
	"beacon": {
		&Beacon{Digest: 0xd1d2d3d4d5d6d7d8, Files: 300, News: 7, Number: 42, Interval: 100 * time.Millisecond},
		&Hears{All: true, Neighbors: []SenderID{0x0a0b0c0d}},
		&Needs{Content: someContent, Scope: ScopeAll, Chunks: Vector{Gaps: []Gap{{0, 3}, {10, 200}}}},
	},
	"feedback": {
		&Report{About: 0x0a0b0c0d, Seq: 3, Held: 250 * time.Microsecond, Room: 4096, Runs: []Run{{First: 65500, Last: 2, Heard: 35, Took: 23 * time.Millisecond}}},
		&Needs{
			Content: someContent, Scope: ScopeSpan, Rank: Rank{Priority: -1, Place: 9},
			Begun:  []Begun{{Chunk: 4, BlockSize: 1410, Lack: 2, Next: 95, Missing: Vector{Gaps: []Gap{{5, 1}, {40, 3}}}}},
			Chunks: Vector{Gaps: []Gap{{5, 1}, {7, 2}, {14, 1}}, Bits: true},
		},
	},
	"block": {&Block{Content: someContent, Chunk: 130, Stripe: 1, Index: 200, Data: []byte("data")}},
	"advice": {
		&Block{Content: someContent, Index: 7, Data: []byte("data")},
		&Advice{Prompt: true, Unicast: true, Askers: 20, Interval: 32 * time.Millisecond, Pause: 136 * time.Millisecond, Frame: 12 * time.Millisecond},
	},
	"overtaken": {&Report{About: 0x0a0b0c0d, Seq: 3, Room: 4096}, &Overtaken{By: 307200 * time.Microsecond}},
	"answers":   {&Lack{To: 0x0a0b0c0d, Contents: []ContentTag{someContent}}, &Probe{Reply: true, Token: 0x70717273}, &Ping{}, &Status{Unfinished: 2, MissingBytes: 1000}},
	"carrier":   {&Beacon{Interval: time.Second, Carries: true}, &Wishes{[]ChannelTag{0xc1c2c3c4c5c6c7c8}}},
	"questions": {
		&AskChannels{someExchange, Span{0, 0xffffffff}, Filter{7, []byte{0x12, 0x34}}, []uint32{1}},
		&AskDigests{someExchange, 0xc1c2c3c4c5c6c7c8, Span{16, 31}, 2},
		&Filters{someExchange, 0xc1c2c3c4c5c6c7c8, Span{16, 31}, 4, Filter{12, []byte{0xf1}}, Filter{12, []byte{0xf2}}},
	},
	"replies": {
		&Channels{someExchange, 0xffffffff, []ChannelDigest{{0xc1c2c3c4c5c6c7c8, 0xd1d2d3d4d5d6d7d8}}},
		&Digests{someExchange, 0xd1d2d3d4d5d6d7d8, []uint32{0, 0xabcdef01}},
		&Records{0x0a0b0c0d, 0xc1c2c3c4c5c6c7c8, true, []Record{{0xf1f2f3f4f5f6f7f8, 3, 0x9192939495969798}}},
		&Match{someExchange, 0xd1d2d3d4d5d6d7d8, true, Filter{Bits: []byte{}}},
	},
	"whole":    {&AskWhole{0x0a0b0c0d, 0xc1c2c3c4c5c6c7c8, 0xf1f2f3f4f5f6f7f8, 3}, &Needs{Content: someContent, Scope: ScopeAll}},
	"fragment": {&Fragment{Sum: 0xcafef00d, Index: 1, Count: 3, Data: []byte("part")}},
}

func goldenFrame(name string) Frame {
	return Frame{Sender: 0x01020304, Seq: 0x0506, Messages: goldenFrames[name]}
}

// documented returns the bytes under "# name" in the specification.
func documented(t *testing.T, name string) []byte {
	doc, err := os.ReadFile("../docs/protocol.md")
	if err != nil {
		t.Fatal(err)
	}
	_, rest, _ := strings.Cut(strings.ReplaceAll(string(doc), "\r", ""), "\n# "+name+" frame\n")
	block, _, _ := strings.Cut(rest, "\n\n")
	var digits string
	for line := range strings.Lines(strings.TrimSuffix(block, "```")) {
		line, _, _ = strings.Cut(line, "  ") // a comment follows two spaces
		digits += strings.Join(strings.Fields(line), "")
	}
	b, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestGoldenFrames(t *testing.T) {
	for name := range goldenFrames {
		frame, want := goldenFrame(name), documented(t, name)
		if got := frame.Append(nil); !bytes.Equal(got, want) {
			t.Errorf("%s:\n got %x\nwant %x", name, got, want)
			continue
		}
		if parsed, err := ParseFrame(want); err != nil || !reflect.DeepEqual(parsed, frame) {
			t.Errorf("%s parsed as %+v, %v", name, parsed, err)
		}
		size := FrameOverhead
		for _, m := range frame.Messages {
			size += Len(m)
		}
		if size != len(want) {
			t.Errorf("%s: Len adds up to %d of %d bytes", name, size, len(want))
		}
	}
}

func withChecksum(b []byte) []byte {
	return binary.BigEndian.AppendUint32(bytes.Clone(b), crc32.Checksum(b, castagnoli))
}

func TestBadFrames(t *testing.T) {
	const header, tag = "b1 01020304 0506", "1122334455667788"
	for name, text := range map[string]string{
		"no message":          header,
		"sender 0":            "b1 00000000 0506 08 00",
		"body cut short":      header + "01 7f 00",
		"padded length":       header + "08 8000",
		"trailing byte":       header + "08 01 00",
		"empty block":         header + "04 0b" + tag + "00 00 00",
		"unknown scope":       header + "03 09" + tag + "03",
		"empty bit vector":    header + "03 0a" + tag + "04 00",
		"padded bit vector":   header + "03 0c" + tag + "04 00 01 00",
		"bits start at zero":  header + "03 0b" + tag + "04 00 02",
		"half a gap":          header + "03 0a" + tag + "00 05",
		"gap out of range":    header + "03 0e" + tag + "00 80808004 00",
		"lacks more than all": header + "03 12" + tag + "08 01 00 00 40 05 00 04 00 00",
		"empty rank":          header + "03 0e" + tag + "10 00 00000000",
		"fragment past count": header + "0b 07 00000000 02 02 00",
		"unknown advice flag": header + "16 05 04 00 00 00 00",
		"advice cut short":    header + "16 04 00 00 00 00",
		"too many askers":     header + "16 07 00 808001 00 00 00",
		"overtaken too long":  header + "17 03 808001",
	} {
		b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
		if err != nil {
			t.Fatal(name, err)
		}
		if _, err := ParseFrame(withChecksum(b)); !errors.Is(err, ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestAdviceBeyondTheFormatIsSentAsTheMost(t *testing.T) {
	const most = maxAdvised * adviceUnit
	said := []Message{&Advice{Askers: 1 << 20, Interval: time.Hour, Pause: time.Hour, Frame: time.Hour}, &Overtaken{By: time.Hour}}
	want := []Message{&Advice{Askers: maxAdvised, Interval: most, Pause: most, Frame: most}, &Overtaken{By: most}}
	if f, err := ParseFrame(Frame{Sender: 1, Messages: said}.Append(nil)); err != nil || !reflect.DeepEqual(f.Messages, want) {
		t.Errorf("got %+v, %v", f, err)
	}
}

func TestEveryFlippedBitIsNoticed(t *testing.T) {
	good := goldenFrame("beacon").Append(nil)
	for bit := range 8 * len(good) {
		b := bytes.Clone(good)
		b[bit/8] ^= 1 << (bit % 8)
		if _, err := ParseFrame(b); err == nil || errors.Is(err, ErrForeign) != (bit < 8) {
			t.Errorf("bit %d: got %v", bit, err)
		}
	}
}

func TestUnknownKindsAreSkipped(t *testing.T) {
	f, err := ParseFrame(withChecksum([]byte{0xb1, 1, 2, 3, 4, 5, 6, 0xee, 2, 9, 9, byte(kindPing), 0}))
	if err != nil || !reflect.DeepEqual(f.Messages, []Message{&Ping{}}) {
		t.Errorf("got %+v, %v", f, err)
	}
}

// checkOneEncoding requires that a message which parses is written back the same.
func checkOneEncoding(t *rapid.T, body []byte) {
	r := reader{rest: body}
	if m := parseMessage(&r); m != nil && r.err == nil {
		if again, read := appendMessage(nil, m), body[:len(body)-len(r.rest)]; !bytes.Equal(again, read) {
			t.Fatalf("%x was written back as %x", read, again)
		}
	}
}

func TestEachValueHasOneEncoding(t *testing.T) {
	var all [][]byte
	for _, name := range []string{"beacon", "feedback", "block", "advice", "overtaken", "answers", "carrier", "questions", "replies", "whole", "fragment"} {
		for _, m := range goldenFrames[name] {
			all = append(all, appendMessage(nil, m))
		}
	}
	rapid.Check(t, func(t *rapid.T) {
		for _, b := range all {
			b = bytes.Clone(b)
			b[rapid.IntRange(0, len(b)-1).Draw(t, "at")] = rapid.Byte().Draw(t, "to")
			checkOneEncoding(t, b)
		}
	})
}

func TestLargestBlockOverhead(t *testing.T) {
	b := &Block{Chunk: maxChunkIndex, Stripe: maxStripes, Data: make([]byte, MaxBlockSize)}
	if got := FrameOverhead + Len(b) - len(b.Data); got != BlockOverhead || got >= 50 {
		t.Errorf("got %d", got)
	}
}

func BenchmarkBlockFrame(b *testing.B) {
	f := Frame{Sender: 1, Messages: []Message{&Block{Data: make([]byte, 1410)}}}
	buffer := f.Append(nil)
	b.Run("append", func(b *testing.B) {
		b.SetBytes(int64(len(buffer)))
		for b.Loop() {
			f.Append(buffer[:0])
		}
	})
	b.Run("parse", func(b *testing.B) {
		b.SetBytes(int64(len(buffer)))
		for b.Loop() {
			if _, err := ParseFrame(buffer); err != nil {
				b.Fatal(err)
			}
		}
	})
}
