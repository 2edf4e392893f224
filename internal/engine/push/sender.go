package push

import (
	"time"

	"github.com/passby-net/passby/internal/engine/framing"
	"github.com/passby-net/passby/internal/engine/pace"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/internal/engine/way"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// maxBatch bounds the frames of one Fill, so that reports are read in between.
const maxBatch = 256

// sender puts frames on the air.
type sender struct {
	*common
	neighbors *neighbors
	offers    *offers
	planner   *planner
	schedule  *schedule

	encoder    *framing.Encoder
	builder    framing.Builder
	control    control
	sentFrames sentFrames
	unadvised  int // frames of blocks since the last advice
}

func (s *sender) say(now time.Time, id messages.SenderID, w Way, said []messages.Message) {
	to := s.neighbors.byID[id]
	// Either side's probe completes ARP for both, so even a receiver probes.
	if to != nil && (w == Unicast && s.crowd > 1 || s.crowd <= params.FewNeighbors && len(said) > 0 && opensWay(said)) {
		s.chooser.Check(now, &to.Route)
	}
	if to == nil || w == Broadcast || w == Cheapest && !s.chooser.Control(now, &to.Route) || !to.Answered() {
		to = nil
	}
	if frame := s.pacer.Lanes.Timer(now); to == nil && s.crowd > 1 && frame > params.NoticedFrameTime {
		said = s.control.unsaid(now, said, func(bytes int) time.Time {
			return now.Add(max(s.pacer.EmptyAt().Sub(now), 0) + frame*time.Duration(1+bytes/s.encoder.Room()))
		})
	}
	for _, m := range said {
		if r, ok := m.(*messages.Report); ok {
			r.Window = min(s.pacer.Queued(), messages.MaxWindow)
		}
	}
	for _, carried := range framing.Split(said, s.encoder.Room()) {
		s.control.add(outgoing{to, carried})
	}
}

// opensWay reports whether much traffic is likely to follow the messages in said. Otherwise probes would
// only delay the first block.
func opensWay(said []messages.Message) bool {
	const many = 8
	switch m := said[0].(type) {
	case *messages.Filters:
		return m.Frames > 1
	case *messages.Report:
		return len(m.Runs) > 0
	}
	return len(said) > many
}

func (s *sender) probed(now time.Time, n *neighbor, m *messages.Probe) {
	if !m.Reply {
		if n.Spend() {
			s.control.add(outgoing{n, []messages.Message{&messages.Probe{Reply: true, Token: m.Token}}})
		}
		if s.crowd <= params.RetryCrowd { // it will speak by unicast, and should be answered that way
			s.chooser.Check(now, &n.Route)
		}
	} else if frame, ok := n.Echoed(now, m.Token); ok {
		s.pacer.Echoed(now, frame)
	}
}

func (s *sender) sendControl(now time.Time) {
	for _, lack := range s.control.lacks {
		s.say(now, lack.To, Cheapest, []messages.Message{lack})
	}
	s.control.lacks = nil
	for len(s.control.frames) > 0 {
		if at := s.pacer.CapAt(); at.After(now) {
			s.wake(at)
			return
		}
		frame := s.control.take(0)
		s.emit(now, frame.to, false, frame.messages)
	}
}

// sendProbes sends the probes that are due, unless the first block is about to go: none may delay that.
func (s *sender) sendProbes(now time.Time) {
	if len(s.planner.planned) > 0 && s.pacer.Landed() == s.pacer.Next() || s.offers.opening > 0 {
		return
	}
	s.chooser.Send(now, s.pacer.Lanes.Least(), func(r *way.Route, probe *messages.Probe) pace.FrameNo {
		frame := s.pacer.Next()
		if n := s.neighbors.byID[r.ID]; n != nil {
			s.emit(now, n, false, []messages.Message{probe})
		}
		return frame
	})
}

// sendBlocks sends what the pacer allows, and with beyond at least one frame.
func (s *sender) sendBlocks(now time.Time, beyond bool) {
	for ; len(s.control.frames) == 0; beyond = false {
		if open, at := s.pacer.Open(now); !open && !beyond {
			s.wake(at)
			return
		}
		if s.encoder.Len() >= maxBatch {
			s.wake(now)
			return
		}
		if !s.sendFrame(now, beyond) {
			return
		}
		s.sendProbes(now) // behind a slow first burst, the answer would come that much later
	}
}

// sendFrame sends the next block, and in the same frame any other jobs' blocks that fit and have the
// same destination. It reports false if there is nothing to send.
func (s *sender) sendFrame(now time.Time, prompt bool) bool {
	first, data := s.schedule.next(now, s.planner.commit)
	if first == nil {
		return false
	}
	list, step := s.schedule.last, s.step(now, first)
	var to *neighbor
	lane := &s.pacer.Lanes.Broadcast
	if step.To != nil {
		to, lane = s.neighbors.byID[step.To.ID], &step.To.Link.Lane
	}
	s.builder.Begin(s.encoder.Room())
	for j := first; j != nil; j, data = s.companion(now, first, j) {
		if step.Trial && j.asker == nil && j.pass != nil && j.pass.count > 1 && j.fresh() > 0 && len(j.resend) == 0 {
			j.owed++ // the others do not hear this one
		}
		s.addBlock(now, j, data, to)
	}
	turnEnds := s.schedule.spend(list, s.pacer.Lanes.Frame(lane))
	s.advise(now, first, to, prompt || step.Last || s.prompts(to, lane, turnEnds))
	if to != nil {
		to.Sent(now, s.pacer.Next())
	}
	if to == nil && first.pass != nil && first.pass.count > 1 && s.pacer.BurstEnds(lane, 1) {
		for _, r := range first.pass.heads[:min(len(first.pass.heads), params.LostReports)] {
			s.chooser.Chase(now, r)
		}
	}
	s.sentFrames.put(s.pacer.Next(), first.offer.tag)
	s.emit(now, to, true, s.builder.End(now))
	return true
}

// step returns where a job's next block goes.
func (s *sender) step(now time.Time, j *job) way.Step {
	var usual *way.Route
	if j.unicast && s.chooser.Check(now, &j.asker.Route) {
		usual = &j.asker.Route
	}
	// Where many broadcast, a trial would time their frames, and each of them would run trials too.
	if j.pass == nil || j.unicast && usual == nil || j.pass.count > params.Speakers && s.pacer.Contended(now) {
		return way.Step{To: usual}
	}
	step := s.chooser.Step(now, usual, j.pass.heads, j.pass.count)
	if step.To != nil && s.neighbors.byID[step.To.ID] == nil { // it has left
		return way.Step{}
	}
	return step
}

// companion returns another job whose block can share the frame that first began, and last added to.
func (s *sender) companion(now time.Time, first, last *job) (*job, []byte) {
	if !s.builder.Fits(messages.MinBlockSize) {
		return nil, nil
	}
	j, data := s.schedule.next(now, s.planner.commit)
	// Two blocks of one stripe in a frame would be lost together.
	if j == nil || j == last || !s.builder.Fits(j.layout.BlockSize) || j.unicast != first.unicast || j.unicast && j.asker != first.asker {
		return nil, nil
	}
	return j, data
}

func (s *sender) addBlock(now time.Time, j *job, chunk []byte, to *neighbor) {
	b := messages.Block{Content: j.offer.tag, Chunk: j.chunk, Stripe: j.stripe, Index: j.take(s.pacer.Next(), to)}
	b.Data = j.layout.Block(chunk, j.stripe, b.Index)
	s.builder.AddBlock(b)
	j.offer.usedAt, j.offer.sentAt = now, now
	j.credit(len(b.Data))
	s.out.BlockBytes += len(b.Data)
	if int(b.Index) < j.blocks() {
		s.out.Blocks++
	} else {
		s.out.Repairs++
	}
}

// prompts reports whether a frame should ask for a report: at the end of the first burst on a lane, and at
// the end of a receiver's turn if there are others.
func (s *sender) prompts(to *neighbor, lane *pace.Lane, turnEnds bool) bool {
	if to != nil && len(s.neighbors.askers) > 1 {
		to.unprompted++
		if turnEnds && (time.Duration(to.unprompted)*s.pacer.Lanes.Frame(lane) > s.schedule.turnTime()/2 || len(s.planner.planned) == 0 && to.jobs.idle()) {
			to.unprompted = 0
			return true
		}
	}
	return s.pacer.BurstEnds(lane, 1)
}

func (s *sender) advise(now time.Time, j *job, to *neighbor, prompt bool) {
	s.unadvised++
	ending := len(s.planner.planned) == 0 && len(s.neighbors.askers) > 1 && s.schedule.endsWithin(params.LostReports)
	if !prompt && !ending && s.unadvised < params.AdviceFrames {
		return
	}
	var turn time.Duration
	if j.pass != nil && j.pass.unicast || len(s.schedule.turns) > 1 && s.schedule.everyone.idle() {
		turn = s.schedule.turnTime()
	}
	advice := s.pacer.Advise(now, to != nil && j.unicast || (s.chooser.Cheap() || s.pacer.Lanes.Held()) && (!j.unicast || to != nil), turn, ending)
	advice.Prompt = prompt
	if s.builder.AddAdvice(advice) {
		s.unadvised = 0
		if ending { // if more blocks follow after all, the first takes that back
			s.unadvised = params.AdviceFrames
		}
	}
}

func (s *sender) emit(now time.Time, to *neighbor, blocks bool, carried []messages.Message) {
	id, peer, lane := messages.Anyone, radio.Broadcast, (*pace.Lane)(nil)
	if to != nil {
		id, peer, lane = to.ID, to.Addr, &to.Link.Lane
	}
	s.pacer.Sent(now, s.encoder.Add(messages.Seq(s.pacer.Next()), peer, carried), id, lane, blocks)
}
