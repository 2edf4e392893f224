package actors

import (
	"sync/atomic"
)

// Counters count from the Node's start.
type Counters struct {
	FramesSent       int64 `json:"frames_sent"`
	UnicastsSent     int64 `json:"unicasts_sent"`
	BytesSent        int64 `json:"bytes_sent"`
	BeaconsSent      int64 `json:"beacons_sent"`
	FeedbackSent     int64 `json:"feedback_sent"`
	DataBlocksSent   int64 `json:"data_blocks_sent"`
	RepairBlocksSent int64 `json:"repair_blocks_sent"`
	BlockBytesSent   int64 `json:"block_bytes_sent"`
	SendErrors       int64 `json:"send_errors"`

	FramesReceived  int64 `json:"frames_received"`
	BytesReceived   int64 `json:"bytes_received"`
	ForeignFrames   int64 `json:"foreign_frames"`   // of another protocol or version
	MalformedFrames int64 `json:"malformed_frames"` // cut short or corrupt
	RefusedFrames   int64 `json:"refused_frames"`   // by a private network: outsiders' and replays
	IgnoredFrames   int64 `json:"ignored_frames"`   // of senders that are shut out, or not let in yet
	BufferDrops     int64 `json:"buffer_drops"`     // frames lost in a full socket buffer
	BlocksKept      int64 `json:"blocks_kept"`
	BlocksSurplus   int64 `json:"blocks_surplus"` // heard, but held already or not wanted

	ChunksVerified      int64 `json:"chunks_verified"`
	WrongChunks         int64 `json:"wrong_chunks"`
	CertificatesLearned int64 `json:"certificates_learned"`
	ForgedCertificates  int64 `json:"forged_certificates"`
	FilesExported       int64 `json:"files_exported"`
	BytesReclaimed      int64 `json:"bytes_reclaimed"`
	StoreErrors         int64 `json:"store_errors"`

	NeighborsEvicted int64 `json:"neighbors_evicted"`
	NeighborsShutOut int64 `json:"neighbors_shut_out"`
	Actors           int64 `json:"actors"` // alive now
	ActorRestarts    int64 `json:"actor_restarts"`
	MailboxDrops     int64 `json:"mailbox_drops"`
}

type counters struct {
	framesSent, unicastsSent, bytesSent, beaconsSent, feedbackSent atomic.Int64
	dataBlocksSent, repairBlocksSent, blockBytesSent, sendErrors   atomic.Int64
	framesReceived, bytesReceived, foreignFrames, malformedFrames  atomic.Int64
	blocksKept, blocksSurplus, chunksVerified, wrongChunks         atomic.Int64
	certificatesLearned, forgedCertificates, filesExported         atomic.Int64
	bytesReclaimed, storeErrors, neighborsEvicted                  atomic.Int64
	ignoredFrames, neighborsShutOut                                atomic.Int64
}

// Counters returns the counters alone, at once.
func (n *Node) Counters() Counters {
	c, tree := &n.counters, n.tree.Counts()
	var drops, refused int64
	for _, p := range n.stations {
		info := p.driver.Info()
		drops, refused = drops+int64(info.Drops), refused+int64(info.Refused)
	}
	return Counters{
		FramesSent: c.framesSent.Load(), UnicastsSent: c.unicastsSent.Load(), BytesSent: c.bytesSent.Load(),
		BeaconsSent: c.beaconsSent.Load(), FeedbackSent: c.feedbackSent.Load(),
		DataBlocksSent: c.dataBlocksSent.Load(), RepairBlocksSent: c.repairBlocksSent.Load(),
		BlockBytesSent: c.blockBytesSent.Load(), SendErrors: c.sendErrors.Load(),
		FramesReceived: c.framesReceived.Load(), BytesReceived: c.bytesReceived.Load(),
		ForeignFrames: c.foreignFrames.Load(), MalformedFrames: c.malformedFrames.Load(), BufferDrops: drops, RefusedFrames: refused,
		BlocksKept: c.blocksKept.Load(), BlocksSurplus: c.blocksSurplus.Load(),
		ChunksVerified: c.chunksVerified.Load(), WrongChunks: c.wrongChunks.Load(),
		CertificatesLearned: c.certificatesLearned.Load(), ForgedCertificates: c.forgedCertificates.Load(),
		FilesExported: c.filesExported.Load(), BytesReclaimed: c.bytesReclaimed.Load(), StoreErrors: c.storeErrors.Load(),
		IgnoredFrames: c.ignoredFrames.Load(), NeighborsShutOut: c.neighborsShutOut.Load(),
		NeighborsEvicted: c.neighborsEvicted.Load(), Actors: tree.Actors, ActorRestarts: tree.Restarts, MailboxDrops: tree.Dropped,
	}
}
