package config

import "time"

// Limits of a running node. Those of the wire format are in package messages.
// Later versions may change the values.
const (
	// MaxTransfers bounds the files on the move toward one node. Blocks of further
	// files are dropped, and asked for again.
	MaxTransfers = 4096
	// MaxUnfinishedBytes bounds the blocks of unfinished chunks in memory. Beyond
	// it, the transfer idle longest is put away in the store.
	MaxUnfinishedBytes = 64 << 20
	// MaxStoreBacklog is how far the disk may fall behind the air. Senders are
	// slowed as it fills, and blocks are dropped at twice as much.
	MaxStoreBacklog = 8 << 20
	// MaxSupersededBytes bounds the old data that waits out ReclaimAfter.
	MaxSupersededBytes = 1 << 30
	// MaxStrangers bounds a radio's neighbors that have been heard only once. Other
	// newcomers are let in when they are heard again.
	MaxStrangers = 64
	// MaxNeedsBytes bounds what a radio keeps of its neighbors' needs. Beyond it,
	// each neighbor is served a few contents at a time.
	MaxNeedsBytes = 16 << 20
	// MaxListings bounds the channels heard of: at most 4 MB of listings.
	MaxListings = 4096
	// MaxCarried bounds the channels carried for others. The channel that nobody has asked for longest goes first.
	MaxCarried = 256
	// MaxCarriedCertificateBytes bounds the certificates of those channels, which
	// any stranger can sign. Each counts as 512 bytes at least.
	MaxCarriedCertificateBytes = 32 << 20
	// MaxEventBacklog bounds the events that wait for one listener. More are dropped.
	MaxEventBacklog = 4096
	// SaveInterval is how often blocks of unfinished chunks go to the store, and
	// FlushInterval how often the store goes to the disk. A power cut or kill -9
	// loses at most the two together.
	SaveInterval  = 300 * time.Millisecond
	FlushInterval = 900 * time.Millisecond
)
