package rogue

import (
	"bytes"
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/passby-net/passby/messages"
)

const (
	headerLen = 7
	// manyChunks is more chunks than the files of an experiment have.
	manyChunks = 1 << 20
)

// compose returns the messages of the next frame, for the tricks that send well-formed ones.
func (r *Rogue) compose() []messages.Message {
	switch r.Trick {
	case WrongBlocks, Unfinished, OddSizes:
		return r.wrongBlock()
	case Mute:
		return []messages.Message{r.beacon(100 * time.Millisecond)}
	case Greedy:
		return r.needsForEverything()
	case FalseReport:
		return r.falseReport()
	case FalseAdvice:
		return r.falseAdvice()
	case Forgeries:
		return r.forgery()
	case Listings:
		return r.listing()
	}
	return r.absurd()
}

func (r *Rogue) wrongBlock() []messages.Message {
	b := &r.block
	if b.Data == nil {
		return nil
	}
	// The rogue runs ahead of the holder, so that the wrong blocks are the ones that are kept.
	wrong := *b
	wrong.Index, wrong.Data = b.Index+1+messages.BlockIndex(r.rng.IntN(128)), r.random(len(b.Data))
	switch r.Trick {
	case Unfinished:
		wrong.Chunk, wrong.Index = messages.ChunkIndex(r.rng.IntN(2*int(b.Chunk)+8)), 255-messages.BlockIndex(r.rng.IntN(2))
	case OddSizes:
		wrong.Data = wrong.Data[:min(messages.MinBlockSize+r.rng.IntN(len(b.Data)), len(b.Data))]
	default:
		b.Index++
	}
	return []messages.Message{&wrong}
}

func (r *Rogue) beacon(interval time.Duration) *messages.Beacon {
	return &messages.Beacon{
		Digest: messages.Digest(r.rng.Uint64()), Files: math.MaxInt32, News: uint8(r.seq), Number: uint8(r.seq), Interval: interval, Carries: true,
	}
}

func (r *Rogue) needsForEverything() []messages.Message {
	if len(r.Contents) == 0 {
		return nil
	}
	said := []messages.Message{&messages.Report{About: r.holder, Seq: r.holderSeq, Room: 1 << 20}}
	for range 4 {
		m := &messages.Needs{
			Content: r.Contents[r.rng.IntN(len(r.Contents))], Scope: messages.ScopeAll, Rank: messages.Rank{Priority: math.MaxInt8}, Wary: true,
			Chunks: messages.Vector{Gaps: []messages.Gap{{Len: manyChunks}}},
		}
		for range 4 {
			const lack = 48
			m.Begun = append(m.Begun, messages.Begun{
				Chunk: messages.ChunkIndex(r.rng.IntN(32)), BlockSize: max(len(r.block.Data), 1), Lack: lack,
				Missing: messages.Vector{Gaps: []messages.Gap{{Len: lack}}},
			})
		}
		said = append(said, m)
	}
	return said
}

func (r *Rogue) falseReport() []messages.Message {
	run := messages.Run{First: r.holderSeq - messages.Seq(2+r.rng.IntN(500)), Last: r.holderSeq, Took: messages.MaxReportTime}
	said := []messages.Message{&messages.Report{About: max(r.holder, 1), Seq: r.holderSeq, Window: 1, Room: 1, Runs: []messages.Run{run}}}
	if r.block.Data != nil {
		said = append(said, &messages.Needs{Content: r.block.Content, Chunks: messages.Vector{Gaps: []messages.Gap{{Start: int(r.block.Chunk), Len: 1}}}})
	}
	return said
}

// falseAdvice misleads receivers and the holder by turns. Its report is of an old frame, which then seems
// to have been held back.
func (r *Rogue) falseAdvice() []messages.Message {
	if r.seq%2 == 0 {
		report := &messages.Report{About: max(r.holder, 1), Seq: r.holderSeq - messages.Seq(r.rng.IntN(500)), Room: 1 << 20}
		return []messages.Message{report, &messages.Overtaken{By: time.Hour}}
	}
	return []messages.Message{ // advice counts only behind a block
		&messages.Block{Data: r.random(messages.MinBlockSize)},
		&messages.Advice{Unicast: true, Askers: math.MaxInt16, Interval: time.Hour, Pause: time.Hour, Frame: time.Hour},
	}
}

func (r *Rogue) forgery() []messages.Message {
	if r.cert == nil {
		return nil
	}
	forged := *r.cert
	forged.Version = math.MaxInt64
	if r.rng.IntN(2) == 0 {
		forged.Path = fmt.Sprint("forged", r.rng.Uint32())
	}
	return []messages.Message{&forged}
}

func (r *Rogue) listing() []messages.Message {
	cert := &messages.Certificate{Version: 1, Modified: time.Unix(0, 0), Details: map[string]string{"title": "\x1b[2J<script>"}}
	if err := cert.SignListing(ed25519.NewKeyFromSeed(r.random(ed25519.SeedSize)), "made-up"); err != nil {
		panic(err) // nothing above depends on input
	}
	ticket, _ := cert.Lists()
	return []messages.Message{cert, &messages.Wishes{Channels: []messages.ChannelTag{ticket.Channel().Tag()}}}
}

func (r *Rogue) absurd() []messages.Message {
	tag := messages.ContentTag(r.rng.Uint64())
	if len(r.Contents) > 0 && r.rng.IntN(2) == 0 {
		tag = r.Contents[r.rng.IntN(len(r.Contents))]
	}
	const parts = 1024
	return []messages.Message{
		r.beacon(messages.MaxInterval),
		&messages.Status{Unfinished: math.MaxInt32, MissingBytes: math.MaxInt64},
		&messages.Needs{Content: tag, Chunks: messages.Vector{Gaps: []messages.Gap{{Start: messages.MaxChunks, Len: messages.MaxChunks}}}},
		&messages.Block{Content: tag, Chunk: messages.ChunkIndex(r.rng.IntN(2 << r.rng.IntN(22))), Stripe: r.rng.IntN(1 << r.rng.IntN(11)), Data: r.random(messages.MinBlockSize)},
		&messages.Fragment{Sum: r.rng.Uint32(), Count: parts, Data: r.random(messages.MaxCertificate / parts)},
	}
}

func (r *Rogue) junk() []byte {
	data := r.random(r.rng.IntN(1 << r.rng.IntN(12) % (r.mtu + 1)))
	if len(data) > headerLen+crc32.Size && r.rng.IntN(2) == 0 && r.oldFrame() != nil {
		data[0] = r.oldFrame()[0]
		return fixChecksum(data)
	}
	return data
}

// mutate changes a few bytes of a frame, most often in the fields at its start.
func (r *Rogue) mutate(frame []byte, sender messages.SenderID) []byte {
	if frame == nil {
		return nil
	}
	data := bytes.Clone(frame)
	binary.BigEndian.PutUint32(data[1:], uint32(sender))
	body := data[headerLen : len(data)-crc32.Size]
	for range 1 + r.rng.IntN(3) {
		body[r.rng.IntN(min(len(body), 16<<r.rng.IntN(8)))] ^= byte(1 + r.rng.IntN(255))
	}
	return fixChecksum(data)
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func fixChecksum(data []byte) []byte {
	data = data[:len(data)-crc32.Size]
	return binary.BigEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}
