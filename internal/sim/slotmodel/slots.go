package slotmodel

import (
	"container/heap"
	"slices"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/pick"
	"github.com/passby-net/passby/internal/sim/scenario"
)

// A transfer is a slot under way, or with a Chunk of -1, the end of a contact's setup.
type transfer struct {
	Slot
	left float64 // bytes that will not have passed by End
	cut  bool
}

func (e *Engine) free(n *node) bool { return len(n.busy) == 0 || e.Scenario.AllLinks }

// resume begins as many slots as a node can, taking its links in turn.
func (e *Engine) resume(i int32) {
	n := &e.nodes[i]
	for left := len(n.peers); left > 0 && e.free(n); left-- {
		n.turn++
		if n.turn >= len(n.peers) {
			n.turn = 0
		}
		e.try(i, n.turn)
	}
}

// try begins a slot on a node's link k, if there is anything to pass. The two nodes take turns to send.
func (e *Engine) try(i int32, k int) {
	n := &e.nodes[i]
	j := n.peers[k]
	peer := &e.nodes[j]
	if n.held == peer.held && (n.held == 0 || n.held == e.chunks) || !e.free(peer) ||
		e.now < n.links[k].since+e.Scenario.Setup.Seconds() || e.Scenario.AllLinks && n.with(j) != nil {
		return
	}
	if n.sent {
		i, j = j, i
	}
	if !e.send(i, j) {
		e.send(j, i)
	}
}

func (e *Engine) send(i, j int32) bool {
	from, to := &e.nodes[i], &e.nodes[j]
	if to.held == e.chunks || from.held < e.chunks && e.Scenario.RelayWhole || from.wrongs && to.link(i).shunned {
		return false
	}
	open := e.open.Words()
	for w, have := range from.have.Words() {
		open[w] = have &^ to.have.Words()[w]
	}
	for _, x := range to.busy {
		if x.To == j {
			e.open.Clear(uint(x.Chunk))
		}
	}
	if e.open.None() {
		return false
	}
	chunk := e.choose(from, j)
	bytes := min(int64(e.content.ChunkSize), e.content.Size-int64(chunk)*int64(e.content.ChunkSize)) + int64(e.Scenario.Header)
	x := &transfer{Slot: Slot{From: i, To: j, Chunk: chunk, Start: e.now, Wait: -1, Wrong: from.wrongs}, left: float64(bytes)}
	from.busy, to.busy = append(from.busy, x), append(to.busy, x)
	from.sent, to.sent = true, false
	e.carry(x)
	return true
}

// carry sets a slot's end by the loss as it is now, or sets a time to look again if the loss may change first.
func (e *Engine) carry(x *transfer) {
	most := time.Hour.Seconds()
	if e.Scenario.Fade > 0 {
		most = e.Scenario.Step.Seconds() / 4
	}
	rate := float64(e.Scenario.Rate) * (1 - e.Loss(x.From, x.To, e.now))
	if x.left <= rate*most {
		x.End, x.left = e.now+x.left/rate, 0
	} else {
		x.End, x.left = e.now+most, x.left-rate*most
	}
	e.endings.push(x)
}

// choose returns one of the open chunks.
func (e *Engine) choose(n *node, to int32) int {
	if e.Scenario.Strategy == scenario.Oracle {
		return e.rarest()
	}
	prevalence := e.prevalenceOf(n)
	if n.tally == nil {
		n.tally = pick.NewTally(e.content, &n.have, prevalence)
		n.wanter = n.tally.NewWanter()
	}
	if n.served != to {
		n.served = to
		n.tally.Restart()
	}
	n.tally.SetLacks(n.wanter, e.open)
	chunk := n.tally.Pick(config.Strategy(e.Scenario.Strategy), n.wanter, e.Rand)[0]
	n.tally.Done(chunk)
	return int(chunk)
}

// rarest is the oracle: the open chunk that the fewest nodes hold, and among equals any.
func (e *Engine) rarest() (choice int) {
	ties := 0
	for i := range e.open.EachSet() {
		switch {
		case ties == 0 || e.copies[i] < e.copies[choice]:
			choice, ties = int(i), 1
		case e.copies[i] == e.copies[choice]:
			ties++
			if e.Rand.IntN(ties) == 0 {
				choice = int(i)
			}
		}
	}
	return choice
}

func (e *Engine) release(x *transfer) {
	for _, i := range [...]int32{x.From, x.To} {
		n := &e.nodes[i]
		n.busy = slices.DeleteFunc(n.busy, func(other *transfer) bool { return other == x })
	}
}

func (e *Engine) finish(x *transfer) {
	e.release(x)
	to := &e.nodes[x.To]
	l := to.link(x.From)
	if x.Wrong {
		l.shunned = true
	} else {
		if !l.used {
			x.Wait, l.used, e.nodes[x.From].link(x.To).used = x.Start-l.since, true, true
		}
		e.Give(x.To, x.Chunk)
		if e.counting {
			for _, peer := range to.peers {
				e.prevalenceOf(&e.nodes[peer]).AddOne(x.Chunk)
			}
		}
	}
	e.Passed(x.Slot)
	e.resume(x.To)
	e.resume(x.From)
}

// endings is a heap of transfers, the first to end on top.
type endings []*transfer

func (a *endings) push(x *transfer) { heap.Push(a, x) }
func (a *endings) pop() *transfer   { return heap.Pop(a).(*transfer) }

func (a endings) Len() int           { return len(a) }
func (a endings) Less(i, j int) bool { return a[i].End < a[j].End }
func (a endings) Swap(i, j int)      { a[i], a[j] = a[j], a[i] }
func (a *endings) Push(x any)        { *a = append(*a, x.(*transfer)) }

func (a *endings) Pop() any {
	last := len(*a) - 1
	x := (*a)[last]
	(*a)[last], *a = nil, (*a)[:last]
	return x
}
