package fetchtrial

import (
	"context"
	"errors"
	"time"

	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/radio"
)

// An uplink is a modelled way to an origin that serves ranges under a strong
// validator. Its fields may be changed between steps of the clock.
type uplink struct {
	Rate    int64         // bytes a second; 0 is at once
	Latency time.Duration // before each answer
	Offline bool          // every request fails
	Stalled bool          // nothing arrives
	// File and Validator are what it serves. Without a validator the file cannot be split.
	File      []byte
	Validator string

	clock radio.Clock
}

var errOffline = errors.New("the network is unreachable")

// Start implements group.Uplink.
func (u *uplink) Start(ctx context.Context, job group.Job, r group.Receiver) {
	u.clock.AfterFunc(u.Latency, func() {
		e := group.Edition{Size: int64(len(u.File)), Validator: u.Validator}
		if job.Ask == group.AskUnsplit {
			e.Validator = ""
		}
		switch {
		case ctx.Err() != nil:
			return
		case u.Offline:
			r.Ended(errOffline)
			return
		case job.Ask == group.AskPieces && job.Edition != e:
			r.Ended(group.Failure{Err: errors.New("the file has changed"), Kind: group.Changed})
			return
		case job.Ask != group.AskPieces:
			r.Found(e)
			if job.Ask == group.AskAll || e.Validator == "" && job.Ask != group.AskCompare {
				job.Count = e.Pieces()
			}
		}
		at, _ := e.Span(job.First, 0)
		(&answer{uplink: u, ctx: ctx, receiver: r, file: u.File, edition: e, piece: job.First, end: job.First + job.Count, at: at}).flow()
	})
}

// An answer is a response on its way.
type answer struct {
	*uplink
	ctx        context.Context
	receiver   group.Receiver
	file       []byte
	edition    group.Edition
	piece, end int
	at         int64
}

func (a *answer) flow() {
	const segment, stalledPause = 16 << 10, 100 * time.Millisecond
	offset, length := a.edition.Span(a.piece, 1)
	switch {
	case a.ctx.Err() != nil:
	case a.piece == a.end:
		a.receiver.Ended(nil)
	case a.Offline:
		a.receiver.Ended(errOffline)
	case a.Stalled:
		a.clock.AfterFunc(stalledPause, a.flow)
	case a.at < offset+length:
		n, wait := min(segment, offset+length-a.at), time.Duration(0)
		if a.Rate > 0 {
			n = min(n, a.Rate/10+1)
			wait = time.Duration(n * int64(time.Second) / a.Rate)
		}
		a.clock.AfterFunc(wait, func() {
			a.at += n
			a.receiver.Paid(int(n))
			a.flow()
		})
	default:
		if err := a.receiver.Piece(a.piece, a.file[offset:offset+length]); err != nil {
			a.receiver.Ended(err)
			return
		}
		a.piece++
		a.flow()
	}
}
