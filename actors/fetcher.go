package actors

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/push"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/messages"
)

// interrupted says that a download's caller has given up.
type interrupted struct{}

// fetcher is this node as a member of one cooperative download.
type fetcher struct {
	*wiring
	*Download
	member  *group.Member
	shelf   *shelf
	parts   map[messages.SenderID]*groupParts
	endJob  context.CancelFunc
	joiner  *stage.Ref // nil unless the file is being written
	endJoin context.CancelFunc
}

// groupParts is the start of a message that takes several frames.
type groupParts struct {
	sealed []byte
	next   int
}

func (a *fetcher) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	if a.member != nil {
		a.member.Paid(now, a.paid.Load())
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
	if a.ctx.Err() != nil {
		a.member.Leave(now, context.Cause(a.ctx))
	}
	for again := true; again && a.member != nil; {
		again = a.apply(c, a.member.Step(now))
	}
}

func (a *fetcher) begin(c *stage.Context) {
	o := group.Options{
		Peers: a.options.Peers, Budget: -1, Paid: a.paid.Load(), Checks: a.sum != nil, Query: a.staging.Key.Query,
		Distribution: a.options.Distribution, Packet: a.staging.Packet, Burst: a.staging.Burst, Room: messages.MaxBlockSize,
		Load: func(v group.Vouch) []byte {
			data, _ := a.store.Chunk(v.Content().Tag(), 0) // the check of the file mends the store
			return data
		},
	}
	if a.options.Budget != nil {
		o.Budget = *a.options.Budget
	}
	for _, p := range a.ports {
		o.Room = min(o.Room, p.info.MTU-messages.FrameOverhead-messages.GroupOverhead-group.SealOverhead)
		o.ByteTime = max(o.ByteTime, p.info.FrameTime()/time.Duration(p.info.MTU))
	}
	a.member, a.parts = group.New(c.Now(), o, c.Rand), map[messages.SenderID]*groupParts{}
	a.shelf = newShelf(a.wiring, a.staging.Key.Channel)
	if edition, kept, ok := a.shelf.load(); ok {
		a.member.Resume(edition, kept)
	}
}

func (a *fetcher) handle(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case groupHeard:
		if message, ok := a.staging.Key.Open(a.assemble(m)); ok {
			a.member.Heard(now, message)
		}
	case contentWhole:
		if v, ok := a.shelf.awaited[messages.ContentTag(m)]; ok {
			delete(a.shelf.awaited, messages.ContentTag(m))
			a.member.Gained(now, v)
		}
	case stage.Alarm:
		for _, v := range a.shelf.overlooked(now) {
			a.member.Gained(now, v)
		}
	case jobNews:
		if m.member == a.member {
			m.tell(now)
		}
	case joined:
		if m.joiner == a.joiner {
			a.joined(c, m)
		}
	}
}

// assemble returns the sealed message that a part ends, or nil.
func (a *fetcher) assemble(m groupHeard) []byte {
	if m.part.Parts == 1 {
		return m.part.Data
	}
	p := a.parts[m.from]
	if m.part.Part == 0 {
		if len(a.parts) >= 2*group.MaxMembers { // senders that never finish must not pile up
			clear(a.parts)
		}
		p = new(groupParts)
		a.parts[m.from] = p
	}
	if p == nil || p.next != m.part.Part {
		return nil
	}
	if p.sealed, p.next = append(p.sealed, m.part.Data...), p.next+1; p.next < m.part.Parts {
		return nil
	}
	delete(a.parts, m.from)
	return p.sealed
}

// apply reports whether the member has been told something, and so must step again.
func (a *fetcher) apply(c *stage.Context, e group.Effects) (again bool) {
	now := c.Now()
	if e.Cancel && a.endJob != nil {
		a.endJob()
	}
	gained, lost, err := a.shelf.apply(now, e)
	for _, v := range gained {
		a.member.Gained(now, v)
	}
	for _, piece := range lost {
		a.member.Lost(piece)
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
	for _, p := range a.ports {
		if e.Takers != nil {
			p.push.Offer(push.Takers(e.Takers))
		}
	}
	a.say(e.Say)
	a.report()
	if c.Wake(e.Wake); e.Over {
		return a.end(c, e.Err)
	}
	return len(gained) > 0 || err != nil
}

func (a *fetcher) say(said [][]byte) {
	if len(said) == 0 {
		return
	}
	groups := make([][][]messages.Message, len(a.ports))
	for _, message := range said {
		sealed := a.staging.Key.Seal(message)
		for i, p := range a.ports {
			groups[i] = append(groups[i], messages.CutGroup(sealed, p.info.MTU-messages.FrameOverhead))
		}
	}
	for i, p := range a.ports {
		if !p.isDown.Load() {
			p.push.Offer(say{groups: groups[i]})
		}
	}
}

func (a *fetcher) report() {
	s := a.member.Status()
	a.update(func(f *Fetched) {
		f.Size, f.HaveBytes, f.RadioBytes, f.ResumedBytes = s.Size, s.Fetched+s.Radio+s.Resumed, s.Radio, s.Resumed
		f.Members, f.Distribution, f.Remark = max(f.Members, s.Members), s.Distribution, s.Remark
		f.Coordinator = s.Coordinates
	})
}

func (a *fetcher) joined(c *stage.Context, m joined) {
	c.Stop(a.joiner)
	a.endJoin()
	a.joiner = nil
	if m.unreadable != nil {
		a.member.Lost(m.unreadable.Piece)
		if err := a.shelf.mend(*m.unreadable); err != nil {
			a.member.Leave(c.Now(), fmt.Errorf("cannot read the store: %w", err))
		}
	}
	if m.err == nil {
		a.update(func(f *Fetched) { f.Complete, f.SHA256 = true, hex.EncodeToString(m.sum) })
	}
	a.member.Checked(c.Now(), m.err)
}

func (a *fetcher) stopWork() {
	for _, end := range []context.CancelFunc{a.endJob, a.endJoin} {
		if end != nil {
			end()
		}
	}
}

// end reports whether a new member has begun, in a group of its own.
func (a *fetcher) end(c *stage.Context, err error) bool {
	a.stopWork()
	apart := errors.Is(err, group.ErrApart)
	if keep := err != nil && !apart && !errors.Is(err, group.ErrHash); keep {
		a.shelf.rest()
	} else if dropErr := a.shelf.drop(); dropErr != nil && a.life.Err() == nil {
		a.warn(Event{Time: c.Now(), Detail: "cannot take a download's pieces out of the store: " + dropErr.Error()})
	}
	if apart {
		a.staging.Key, a.options.Peers = a.staging.Key.Apart(), 0 // the number counted the others
		a.begin(c)
		return true
	}
	a.member = nil
	a.finish(err)
	return false
}
