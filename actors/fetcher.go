package actors

// The path of a cooperative download's bytes, with the file that holds each step:
//
//  1. The group.Member inside the fetcher gives the uplink a job (fetcher.go).
//  2. The uplink's goroutine seals each piece and imports it into the store, which
//     hashes it, and tells the fetcher (fetchjob.go).
//  3. The member announces the hash. Other members' fetchers have their stores
//     await a content with that hash (fetchpieces.go).
//  4. The piece crosses the air as any content does, through the intake and the
//     writer; or, in the paper's distributions, as packets between the fetchers.
//     Either way the store proves it before the member counts it.
//  5. The joiner reads all pieces from the store, opens them, and puts the file in
//     place (fetchjoiner.go). Only then is the download complete.

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// interrupted says that a download's caller has given up.
type interrupted struct{}

// fetcher is this node as a member of one cooperative download. It may wait on the store.
type fetcher struct {
	*reporter
	store    *storage.Store
	intake   *stage.Ref
	stations []*station
	download *Download

	member    *group.Member // nil once the download has ended
	pieces    *pieceStore
	fragments group.Fragments
	endJob    context.CancelFunc
	join      *runningJoin // nil unless the file is being written
}

// A runningJoin is a joiner at work.
type runningJoin struct {
	ref    stage.Ref
	cancel context.CancelFunc
	status group.Status // of the pieces that it joins
}

func (a *fetcher) Receive(c *stage.Context, m stage.Message) {
	now, d := c.Now(), a.download
	if a.member != nil {
		a.member.Paid(now, d.paid.Load())
	}
	switch m.(type) {
	case stage.Started:
		a.begin(c)
	case stage.Stopping:
		a.stopWork()
		return
	}
	if a.member == nil {
		return
	}
	a.handle(c, m)
	if d.ctx.Err() != nil {
		a.member.Leave(now, context.Cause(d.ctx))
	}
	for again := true; again && a.member != nil; {
		again = a.apply(c, a.member.Step(now))
	}
}

func (a *fetcher) begin(c *stage.Context) {
	d := a.download
	a.pieces = newPieceStore(a.store, a.intake, a.stations, d.staging.Key.Channel)
	o := group.Options{
		Peers: d.options.Peers, Budget: -1, Paid: d.paid.Load(), HasSHA256: d.sum != nil, Query: d.staging.Key.Query,
		Distribution: d.options.Distribution, Packet: d.staging.Packet, Burst: d.staging.Burst, Room: messages.MaxBlockSize,
		Load: a.pieces.read,
	}
	if d.options.Budget != nil {
		o.Budget = *d.options.Budget
	}
	for _, p := range a.stations {
		o.Room = min(o.Room, p.info.MTU-messages.FrameOverhead-messages.GroupOverhead-group.SealOverhead)
		o.ByteTime = max(o.ByteTime, p.info.FrameTime()/time.Duration(p.info.MTU))
	}
	a.member, a.fragments = group.New(c.Now(), o, c.Rand), group.Fragments{}
	if edition, kept, ok := a.pieces.resume(); ok {
		a.member.Resume(edition, kept)
	}
}

func (a *fetcher) handle(c *stage.Context, m stage.Message) {
	now := c.Now()
	if news, ok := m.(jobMessage); ok && news.id().member != a.member {
		return // the job was begun before a restart
	}
	switch m := m.(type) {
	case groupHeard:
		if message, ok := a.download.staging.Key.Open(a.fragments.Add(m.from, m.part)); ok {
			a.member.Heard(now, message)
		}
	case contentWhole:
		if h, ok := a.pieces.arrived(messages.ContentTag(m)); ok {
			a.member.Gained(now, h)
		}
	case stage.Alarm:
		for _, h := range a.pieces.poll(now) {
			a.member.Gained(now, h)
		}
	case editionFound:
		a.member.Found(now, m.serial, m.edition)
	case pieceFetched:
		a.pieces.imported(m.hash.Content().Tag())
		a.member.Fetched(now, m.serial, m.hash)
	case pieceNotStored:
		a.member.Leave(now, m.err)
	case jobEnded:
		a.member.Ended(now, m.serial, m.err)
	case joined:
		if a.join != nil && m.joiner == &a.join.ref {
			a.joined(c, m)
		}
	}
}

// apply reports whether the member has been told something, and so must step again.
func (a *fetcher) apply(c *stage.Context, e group.Effects) (again bool) {
	now := c.Now()
	if e.Cancel && a.endJob != nil {
		a.endJob()
	}
	gained, rejected, err := a.pieces.apply(now, e)
	for _, h := range gained {
		a.member.Gained(now, h)
	}
	for _, piece := range rejected {
		a.member.Rejected(piece)
	}
	if err != nil {
		a.member.Leave(now, fmt.Errorf("cannot write the store: %w", err))
	}
	if e.Start != nil {
		a.startJob(c, *e.Start)
	}
	if e.Check != nil {
		a.startJoiner(c, e.Check)
	}
	if e.Takers != nil {
		for _, p := range a.stations {
			p.push.Offer(push.Takers(e.Takers))
		}
	}
	a.broadcast(e.Send)
	a.download.report(a.member.Status())
	c.Wake(e.Wake)
	if e.Over {
		return a.end(c, e.Err)
	}
	return len(gained) > 0 || err != nil
}

func (a *fetcher) broadcast(plain [][]byte) {
	if len(plain) == 0 {
		return
	}
	groups := make([][][]messages.Message, len(a.stations))
	for _, message := range plain {
		sealed := a.download.staging.Key.Seal(message)
		for i, p := range a.stations {
			groups[i] = append(groups[i], messages.CutGroup(sealed, p.info.MTU-messages.FrameOverhead))
		}
	}
	for i, p := range a.stations {
		if !p.isDown.Load() {
			p.push.Offer(say{groups: groups[i]})
		}
	}
}

func (a *fetcher) startJob(c *stage.Context, job group.Job) {
	if a.endJob != nil {
		a.endJob()
	}
	d := a.download
	r := jobReceiver{job: jobID{a.member, job.Serial}, fetcher: c.Self(), store: a.store, key: d.staging.Key, paid: &d.paid}
	r.ctx, a.endJob = context.WithCancel(a.life)
	d.staging.Uplink.Start(r.ctx, job, r)
}

func (a *fetcher) startJoiner(c *stage.Context, pieces []group.PieceHash) {
	d := a.download
	j := joiner{fetcher: c.Self(), store: a.store, staging: d.staging, edition: a.pieces.edition, pieces: pieces, sum: d.sum}
	a.join = &runningJoin{status: a.member.Status()}
	j.ctx, a.join.cancel = context.WithCancel(a.life)
	c.SpawnBlocking(&a.join.ref, "joiner", func() stage.Actor { return j })
}

func (a *fetcher) stopJoiner(c *stage.Context) {
	if a.join != nil {
		c.Stop(&a.join.ref)
		a.join.cancel()
		a.join = nil
	}
}

func (a *fetcher) joined(c *stage.Context, m joined) {
	if m.err == nil {
		a.download.placed(a.join.status, m.sum)
	}
	a.stopJoiner(c)
	if m.unreadable != nil {
		a.member.Lost(m.unreadable.Piece)
		if err := a.pieces.mend(a.life, *m.unreadable); err != nil {
			a.member.Leave(c.Now(), fmt.Errorf("cannot read the store: %w", err))
		}
	}
	a.member.Checked(c.Now(), m.err)
}

func (a *fetcher) stopWork() {
	if a.endJob != nil {
		a.endJob()
	}
	if a.join != nil {
		a.join.cancel()
	}
}

// end ends this member's part in its group. It reports whether the download goes on, with a new member
// in a separate group.
func (a *fetcher) end(c *stage.Context, err error) bool {
	d := a.download
	a.stopWork()
	err = cmp.Or(d.confirm(), err)
	apart := errors.Is(err, group.ErrApart)
	if resumable := err != nil && !apart && !errors.Is(err, group.ErrHash); resumable {
		a.pieces.suspend()
	} else if dropErr := a.pieces.drop(); dropErr != nil && a.life.Err() == nil {
		a.warn(Event{Time: c.Now(), Detail: "cannot take a download's pieces out of the store: " + dropErr.Error()})
	}
	if apart {
		a.stopJoiner(c)
		d.staging.Key, d.options.Peers = d.staging.Key.Apart(), 0 // that number counted the members left behind
		a.begin(c)
		return true
	}
	a.member = nil
	d.finish(err)
	return false
}
