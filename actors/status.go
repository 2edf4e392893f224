package actors

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/stage"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// Status is a Node's state at one moment.
type Status struct {
	ID        string            `json:"id"` // random for each run
	Radios    []string          `json:"radios"`
	Down      map[string]string `json:"down,omitempty"` // why each of Radios that is off the air is
	Private   bool              `json:"private"`        // it has a network key
	Neighbors []Neighbor        `json:"neighbors"`
	Counters  Counters          `json:"counters"`
}

// A Neighbor is a node heard on one radio.
type Neighbor struct {
	ID           string    `json:"id"`
	Radio        string    `json:"radio"`
	Address      string    `json:"address"`
	Since        time.Time `json:"since"`
	LastHeard    time.Time `json:"last_heard"`
	State        string    `json:"state"`  // fading in, stable or away
	Choked       bool      `json:"choked"` // in pairwise mode, it is busy with one neighbor
	Frames       int64     `json:"frames"`
	Quality      float64   `json:"quality"`  // the share of its last beacons that were heard
	HearsUs      *bool     `json:"hears_us"` // nil if it has not said
	Certificates int       `json:"certificates"`
	Progress     *Progress `json:"progress"` // nil until it has answered a Ping
}

// Progress is how far a neighbor is from holding all that it wants.
type Progress struct {
	Unfinished   int       `json:"unfinished"` // files
	MissingBytes int64     `json:"missing_bytes"`
	At           time.Time `json:"at"` // when it said so
}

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
	for _, p := range n.ports {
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

// Status returns the Node's radios, neighbors and counters.
func (n *Node) Status(ctx context.Context) (Status, error) {
	s := Status{ID: n.id.String(), Radios: []string{}, Down: map[string]string{}, Private: n.settings.IsPrivate(), Neighbors: []Neighbor{}, Counters: n.Counters()}
	if n.life.Err() != nil {
		return Status{}, ErrClosed
	}
	for _, p := range n.ports {
		info := p.driver.Info()
		if info.Down == radio.Standby {
			continue
		}
		if s.Radios = append(s.Radios, info.Name); info.Down != "" {
			s.Down[info.Name] = info.Down
		}
		list := make(listNeighbors, 1)
		p.radio.Send(list)
		answers, err := await(ctx, n, glanceTime, list)
		for i := 0; i < cap(answers) && err == nil; i++ {
			var neighbor Neighbor
			if neighbor, err = await(ctx, n, glanceTime, answers); err == nil {
				s.Neighbors = append(s.Neighbors, neighbor)
			}
		}
		// A neighbor that left or crashed meanwhile does not answer, and is left out.
		if err != nil && (ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded)) {
			return Status{}, err
		}
	}
	slices.SortFunc(s.Neighbors, func(a, b Neighbor) int { return cmp.Or(cmp.Compare(a.Radio, b.Radio), cmp.Compare(a.ID, b.ID)) })
	return s, nil
}

const (
	// pingSpread, for each neighbor, is the time over which answers to a ping are spread.
	pingSpread = 2 * time.Millisecond
	pingTries  = 6
	pingWait   = 100 * time.Millisecond
)

// Ping asks every neighbor how far it has got, and returns the neighbors once
// all have answered, or after a few tries.
func (n *Node) Ping(ctx context.Context) ([]Neighbor, error) {
	start := n.tree.Stage.Now()
	s, err := n.Status(ctx)
	for try := 0; try < pingTries && err == nil; try++ {
		wait := pingWait + time.Duration(len(s.Neighbors))*pingSpread
		for _, p := range n.ports {
			p.push.Send(say{groups: [][]messages.Message{{&messages.Ping{}}}})
			wait = max(wait, 2*p.info.FrameTime())
		}
		pause, cancel := n.tree.Stage.WithTimeout(ctx, wait)
		_, _ = stage.Await(pause, n.tree.Stage, n.life.Done()) // Status reports why it ended early
		cancel()
		s, err = n.Status(ctx)
		if !slices.ContainsFunc(s.Neighbors, func(x Neighbor) bool { return x.Progress == nil || x.Progress.At.Before(start) }) {
			break
		}
	}
	return s.Neighbors, err
}
