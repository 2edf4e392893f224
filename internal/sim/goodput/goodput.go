// Package goodput says which chunk size makes the most of a set of contacts, by
// equation 4 of the PACS paper. It does no I/O.
package goodput

import (
	"math"

	"github.com/passby-net/passby/internal/engine/repair"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/messages"
)

// Tolerance is how much of the best goodput a recommendation gives up for larger
// chunks, which cost less to hash, store and ask for.
const Tolerance = 0.02

// A Header returns the bytes that go on the air with a chunk of the given size.
type Header func(chunk int) float64

// Fixed is the paper's header: the same for any chunk.
func Fixed(bytes int) Header { return func(int) float64 { return float64(bytes) } }

// Frames is passby's own: the headers of each block's frame over UDP, and the chunk's share of the hash tree.
func Frames(mtu int) Header {
	const hashes = float64(len(messages.Hash{})) * messages.Fanout / (messages.Fanout - 1)
	return func(chunk int) float64 {
		size := repair.Cut(chunk, min(mtu-messages.BlockOverhead, messages.MaxBlockSize)).BlockSize
		blocks := (chunk + size - 1) / size
		return float64(blocks*(size+messages.BlockOverhead+air.UDPHeaders)-chunk) + hashes
	}
}

// A Choice is what one chunk size yields.
type Choice struct {
	ChunkSize int     `json:"chunk_size"`
	Header    float64 `json:"header_bytes"`
	// PerContact is g: the bytes of whole chunks that the mean contact carries.
	PerContact float64 `json:"bytes_per_contact"`
	// Share is PerContact as a share of the mean capacity, and Useful is F: the share of contacts that carry a chunk.
	Share  float64 `json:"goodput_share"`
	Useful float64 `json:"useful_contacts"`
}

// evaluate returns g(x) = x Σ F(i(h+x)) for contacts that could carry the given numbers of
// bytes. A contact is in as many terms of the sum as chunks fit it, so those are counted.
func evaluate(capacities []float64, chunk int, header Header) Choice {
	c := Choice{ChunkSize: chunk, Header: header(chunk)}
	var chunks, useful, total float64
	for _, capacity := range capacities {
		fit := math.Floor(capacity / (float64(chunk) + c.Header))
		chunks, useful, total = chunks+fit, useful+min(fit, 1), total+capacity
	}
	if n := float64(len(capacities)); total > 0 {
		c.PerContact, c.Share, c.Useful = float64(chunk)*chunks/n, float64(chunk)*chunks/total, useful/n
	}
	return c
}

// Compare tries each power of two that a file of the given size may have as its chunk
// size; 0 stands for any file. It returns the index of the best, and of the largest within Tolerance of it.
func Compare(capacities []float64, header Header, fileSize int64) (choices []Choice, best, recommended int) {
	for chunk := messages.MinChunkSize; chunk <= messages.MaxChunkSize; chunk *= 2 {
		if fileSize > int64(chunk)*messages.MaxChunks && chunk < messages.MaxChunkSize {
			continue
		}
		c := evaluate(capacities, chunk, header)
		if choices = append(choices, c); c.PerContact > choices[best].PerContact {
			best = len(choices) - 1
		}
		if fileSize > 0 && int64(chunk) >= fileSize {
			break
		}
	}
	for i, c := range choices {
		if c.PerContact >= (1-Tolerance)*choices[best].PerContact {
			recommended = i
		}
	}
	return choices, best, recommended
}
