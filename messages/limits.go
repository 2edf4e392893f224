package messages

// Limits of the format. Those of a running node are in package config.
const (
	// MinChunkSize is about what one frame of the smallest radio carries.
	MinChunkSize = 64
	// MaxChunkSize bounds what a receiver holds in memory before it can verify.
	MaxChunkSize = 4 << 20
	// MaxChunks keeps a file's needs to half a megabyte of bits: 512 GiB at
	// 128 KiB a chunk, 16 TiB at the largest.
	MaxChunks = 1 << 22
	// maxPath is Linux's PATH_MAX.
	maxPath = 4096
	// maxChannelName keeps a ticket short enough to paste.
	maxChannelName = 128
	// maxDetails bounds the names and values of one certificate together.
	maxDetails = 8192
	// MinMTU leaves room for a header, a report and some needs.
	MinMTU = 100
)
