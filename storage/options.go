package storage

import (
	"math"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	// A memtable starts at 256 KiB and grows to this size only under load.
	memtableSize = 8 << 20
	// entryOverhead is about what a memtable adds to a key and value, and
	// memtableSlack covers the error, so that we see it fill before pebble does.
	entryOverhead  = 64
	memtableSlack  = 128 << 10
	blockCacheSize = 6 << 20
	// Smaller chunks, and so all hash chunks, stay in the tables: a trickle of
	// them would otherwise leave a tiny blob file at each flush.
	smallestBlob = 2 << 10
	// Pebble counts the chunks that a table points to as its size. At the default
	// of 2 MiB, a transfer spent a third of its CPU making tables of 16 keys.
	tableSize = 256 << 20
)

func pebbleOptions(files vfs.FS, h *health) *pebble.Options {
	o := &pebble.Options{
		FS:                 haltingFS{checkingFS{files}, h},
		Logger:             h,
		EventListener:      h.listener(),
		FormatMajorVersion: pebble.FormatValueSeparation,
		DisableWAL:         true,
		MemTableSize:       memtableSize,
		MaxOpenFiles:       512,
		// disk.makeRoom holds writers back, so pebble need not.
		MemTableStopWritesThreshold: 16,
		L0StopWritesThreshold:       1000,
		MaxManifestFileSize:         4 << 20,
		L0CompactionThreshold:       8,
		LBaseMaxBytes:               tableSize,
		FlushSplitBytes:             tableSize,
		BytesPerSync:                2 << 20,
	}
	for level := range o.TargetFileSizes {
		o.TargetFileSizes[level] = tableSize
	}
	o.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // the other levels inherit it
	// The default scheduler also polls ten times a second, in case its limit has
	// risen. Ours is always one compaction, and an idle node should sleep.
	o.Experimental.CompactionScheduler = pebble.NewConcurrencyLimitSchedulerWithNoPeriodicGrantingForTest()
	o.ApplyCompressionSettings(func() pebble.DBCompressionSettings { return pebble.DBCompressionNone })
	o.Experimental.ValueSeparationPolicy = func() pebble.ValueSeparationPolicy {
		return pebble.ValueSeparationPolicy{
			Enabled:     true,
			MinimumSize: smallestBlob,
			// Chunks are read one at a time, so rewriting them into key order gains nothing.
			MaxBlobReferenceDepth: math.MaxInt32,
			TargetGarbageRatio:    0.1,
		}
	}
	// Records change and chunks do not, so they get separate tables, and only chunks go to blob files.
	o.Experimental.SpanPolicyFunc = func(start []byte) (pebble.SpanPolicy, []byte, error) {
		if len(start) > 0 && start[0] >= spaceChunks {
			return pebble.SpanPolicy{}, nil, nil
		}
		return pebble.SpanPolicy{ValueStoragePolicy: pebble.ValueStorageLowReadLatency}, in(spaceChunks), nil
	}
	return o
}
