package actors

import (
	"sync/atomic"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// A station is one radio with the addresses of its actors.
type station struct {
	index  int
	driver radio.Radio
	info   radio.Info // as at the start; name and the driver have what changes
	isDown atomic.Bool
	isBusy atomic.Bool // the push queue has askers
	tempo  tempo

	radio, beacon, push, transmitter stage.Ref
}

// tempo is how slow the air has lately been, in nanoseconds.
type tempo struct {
	timed        atomic.Int64 // a frame, by the push queue
	heard, pause atomic.Int64 // a frame and a sender's pause, by the radio actor's pace.Tempo
	alone        atomic.Int64 // a frame without other senders' turns, likewise
	heardAt      atomic.Int64 // the last broadcast, since 1970
}

func (t *tempo) overheard() push.Tempo {
	return push.Tempo{Frame: time.Duration(t.heard.Load()), Alone: time.Duration(t.alone.Load()), BroadcastAt: time.Unix(0, t.heardAt.Load())}
}

// name is the radio's name now. A plain udp radio takes the name of its interface.
func (p *station) name() string { return p.driver.Info().Name }

// frameTime is the airtime of a full frame, as stated or lately timed, by which timers are stretched. It is
// 0 if unknown.
func (p *station) frameTime() time.Duration {
	return max(p.info.FrameTime(), time.Duration(max(p.tempo.timed.Load(), p.tempo.heard.Load())))
}

// patience is how long a holder on this radio may send nothing.
func (p *station) patience() time.Duration {
	return max(holders.Patience, 30*p.frameTime(), 2*time.Duration(p.tempo.pause.Load()))
}

// timing returns how long a holder on this radio may take to deliver a chunk that passes its proof,
// before it is doubted: a second for each 128 KiB, or on a slow radio four times the chunk's airtime.
// It also allows as many blocks as 8 chunks have.
func (p *station) timing(chunkSize int) holders.Link {
	const usualChunk = 128 << 10
	return holders.Link{
		Patience:    p.patience(),
		ChunkBlocks: 8 * max(chunkSize, usualChunk) / p.info.MTU,
		ChunkTime:   max(time.Second*time.Duration(max(chunkSize/usualChunk, 1)), 2*p.patience(), max(4*p.info.FrameTime(), 2*p.frameTime())*time.Duration(chunkSize/p.info.MTU)),
	}
}

// stations is a node's radios, by their index.
type stations []*station

func (ps stations) patience(radio int) time.Duration {
	if radio >= len(ps) { // a node that only works on its store has none
		return holders.Patience
	}
	return ps[radio].patience()
}

// askOf arranges to send needs to a holder soon. With the zero Holder, the next beacons ask anyone.
func (ps stations) askOf(holder holders.Holder) {
	if holder.ID != messages.Anyone {
		ps[holder.Radio].radio.Offer(nudge{id: holder.ID})
		return
	}
	for _, p := range ps {
		p.beacon.Offer(hurry{})
	}
}

// cancelAt arranges to send a holder the cancels that wait for it.
func (ps stations) cancelAt(holder holders.Holder) {
	ps[holder.Radio].radio.Offer(nudge{id: holder.ID, cancel: true})
}
