package actors

import (
	"fmt"
	"slices"
	"time"

	"github.com/bits-and-blooms/bitset"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/assemble"
	"github.com/passby-net/passby/internal/engine/catchup"
	"github.com/passby-net/passby/internal/engine/needs"
	"github.com/passby-net/passby/messages"
)

const (
	// A transfer stops after idleTime without a block.
	idleTime = 3 * time.Second
	// storeTime is how long the store may stay silent before what was sent to it counts as lost.
	storeTime = 5 * time.Second
	// maxEarly bounds the messages that wait for a transfer's state to be read.
	maxEarly = 256
	// Contents of up to fewChunks chunks finish so often that the end of one calls for no extra feedback.
	fewChunks = 4
	// keptNeeds bounds the bytes of needs that the intake keeps for a stopped transfer.
	keptNeeds = 256
	// The intake is told at once when a transfer has taken tellBytes more memory.
	tellBytes = 256 << 10
)

type (
	// arrived is blocks of one content.
	arrived blocks
	// judged is what a proved or a wrong chunk has shown about its senders.
	judged struct {
		assemble.Verdict
		wrong bool
	}
	// describe is answered with described.
	describe struct {
		round   *round
		slot    int
		budget  needs.Budget
		largest bool
		of      messages.SenderID // who is asked
		company bool              // other receivers get the same blocks
		rider   needs.Budget      // Gaps 0: none
	}
	described struct {
		round        *round
		slot         int
		needs, rider *messages.Needs // nil if nothing is lacking
	}
	// load is a transfer's share of the node's progress, memory and backlog.
	load struct {
		tag           messages.ContentTag
		have          int64
		held, backlog int
	}
	// idle asks for a transfer to be stopped. needs, if set, say all that it lacks.
	idle struct {
		tag   messages.ContentTag
		needs *messages.Needs
	}
	// sampled is the result of a sample. Its hash chunks name covered bytes of data, of which the store
	// has held bytes.
	sampled struct {
		catchup.Sample
		covered, held int64
	}
)

// transfer receives one content.
type transfer struct {
	counters       *counters
	settings       *config.Config
	intake, writer *stage.Ref

	content    messages.Content
	tag        messages.ContentTag
	fresh      bool    // the store holds nothing of it
	sample     sampled // zero unless only a sample is fetched
	sampleLeft int     // its lowest hash chunks that are yet to come

	assembly *assemble.Assembly // nil until the store has answered
	early    []stage.Message
	saving   []messages.ChunkIndex // sent to the writer, in the order that it answers
	company  bool
	ending   bool
	told     load
	have     int64
	haveThen int64 // at the last alarm
	blockAt  time.Time
	askedAt  time.Time
	storeAt  time.Time // of the last exchange with the store
}

func (a *transfer) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		c.Label(fmt.Sprintf("%016x", uint64(a.tag)))
		a.blockAt = c.Now()
		if a.fresh {
			a.assembly = assemble.New(a.content, bitset.New(uint(a.content.Chunks())), false, nil)
		} else {
			a.resume(c)
		}
	case stage.Stopping:
		a.saveBlocks(0)
		return
	case barrier:
		a.saveBlocks(0)
		close(m)
		return
	case resumed:
		a.resumed(c, m)
	case stage.Alarm:
		a.tick(c)
	default:
		if a.assembly != nil {
			a.handle(c, m)
		} else if len(a.early) < maxEarly {
			a.early = append(a.early, m)
		}
	}
	c.Wake(c.Now().Add(config.SaveInterval))
}

func (a *transfer) resume(c *stage.Context) {
	a.assembly, a.saving, a.storeAt = nil, nil, c.Now()
	a.writer.Send(resume{a.tag, c.Self()})
}

func (a *transfer) resumed(c *stage.Context, m resumed) {
	if a.assembly != nil {
		return
	}
	a.have = heldBytes(m.Holding)
	if a.sample.Count > 0 {
		a.sample.covered, a.sample.held, a.sampleLeft = 0, 0, a.sample.Count
		a.assembly = assemble.New(a.content, a.sample.Skipped(), false, nil)
	} else {
		a.assembly = assemble.New(a.content, m.Have, m.HasBasis, m.blocks)
	}
	a.save(c)
	for _, early := range a.early {
		if _, stale := early.(chunkSaved); !stale {
			a.handle(c, early)
		}
	}
	a.early = nil
}

func (a *transfer) handle(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case arrived:
		useful := 0
		for _, b := range m.blocks {
			if a.assembly.Add(b, m.from) {
				useful++
			}
		}
		a.counters.blocksKept.Add(int64(useful))
		a.counters.blocksSurplus.Add(int64(len(m.blocks) - useful))
		a.blockAt = c.Now()
		a.save(c)
		if !a.ending && a.sample.Count == 0 && a.content.DataChunks() > fewChunks && a.assembly.AllBegun() {
			a.ending = true
			a.intake.Send(ending(a.tag))
		}
	case chunkSaved:
		a.saved(c, m)
	case describe:
		a.askedAt, a.company = c.Now(), m.company
		d := described{round: m.round, slot: m.slot, needs: a.assembly.Needs(m.budget, m.largest, m.of)}
		if m.rider.Gaps > 0 {
			d.rider = a.assembly.Rider(m.rider, m.of)
		}
		a.intake.Send(d)
	}
}

// saved takes in the writer's answer about a chunk.
func (a *transfer) saved(c *stage.Context, m chunkSaved) {
	a.storeAt = c.Now()
	a.answered(m.chunk)
	verdict := judged{wrong: m.wrong}
	if m.wrong {
		verdict.Verdict = a.assembly.Refute(m.chunk)
	} else {
		verdict.Verdict = a.assembly.Settle(m.chunk, m.gained)
	}
	for _, i := range verdict.Added {
		a.have += int64(a.content.DataLen(i))
	}
	a.intake.Send(verdict)
	// The transfer, not the writer, tells the intake that the content is whole. Otherwise the intake could
	// stop this actor before it has sent the verdict.
	switch {
	case m.whole && len(m.gained) > 1: // a basis gave chunks that a holder may be about to send
		a.intake.Send(unwanted{a.tag})
		return
	case m.whole:
		a.intake.Send(finished(a.tag))
		return
	case a.sample.Count > 0 && len(verdict.Added) > 0 && a.sample.Covers(m.chunk) > 0:
		a.sample.covered, a.sample.held = a.sample.covered+a.sample.Covers(m.chunk), a.sample.held+m.reusable
		a.sampleLeft--
		if a.sampleLeft == 0 {
			a.intake.Send(a.sample)
			return
		}
	}
	a.save(c)
	if len(m.gained) == 0 || m.chunk >= a.content.DataChunks() { // there may be more to ask for now
		a.intake.Send(moreNeeded(a.tag))
	}
}

// answered gives up the chunks that went to the writer before this chunk. The writer answers in order, so a crash has lost them.
func (a *transfer) answered(chunk messages.ChunkIndex) {
	i := slices.Index(a.saving, chunk)
	for _, lost := range a.saving[:max(i, 0)] {
		a.assembly.Settle(lost, nil)
	}
	a.saving = a.saving[i+1:]
}

// save hands finished chunks to the store.
func (a *transfer) save(c *stage.Context) {
	if a.assembly.Backlog() == 0 {
		a.storeAt = c.Now()
	}
	for _, chunk := range a.assembly.Ready() {
		m := saveChunk{tag: a.tag, chunk: chunk, from: c.Self(), weighOnly: a.sample.Count > 0 && a.sample.Covers(chunk.Index) > 0}
		if a.content.DataChunks() > fewChunks && !a.company { // no early flushes in a crowd, where every receiver would make them
			m.stake = float64(len(chunk.Data)) / float64(a.content.Size)
		}
		a.saving = append(a.saving, chunk.Index)
		a.writer.Send(m)
	}
	if a.have != a.told.have || a.assembly.Backlog() != a.told.backlog || a.assembly.Held() > a.told.held+tellBytes {
		a.tell()
	}
}

func (a *transfer) tell() {
	a.told = load{a.tag, a.have, a.assembly.Held(), a.assembly.Backlog()}
	a.intake.Send(a.told)
}

// saveBlocks hands the writer the blocks of chunks that have been unfinished for more than minAge ticks.
func (a *transfer) saveBlocks(minAge int) {
	if a.assembly == nil || a.sample.Count > 0 {
		return
	}
	if blocks, dropped := a.assembly.Unsaved(minAge); len(blocks)+len(dropped) > 0 {
		a.writer.Send(saveBlocks{a.tag, blocks, dropped})
	}
}

func (a *transfer) tick(c *stage.Context) {
	now := c.Now()
	minAge := 0
	if a.have != a.haveThen { // chunks are being finished, so recently begun ones need not be saved yet
		minAge = 3
	}
	a.haveThen = a.have
	a.saveBlocks(minAge)
	if a.assembly != nil && a.assembly.Held() != a.told.held {
		a.tell()
	}
	if a.assembly == nil || a.assembly.Backlog() > 0 {
		if now.Sub(a.storeAt) > storeTime {
			a.resume(c)
		}
		return
	}
	if now.Sub(a.blockAt) < idleTime {
		return
	}
	// A transfer whose needs do not fit one beacon keeps running while it is asked for them, to name them all in turn.
	kept := a.assembly.Needs(needs.Budget{Gaps: a.settings.BeaconGaps, Bytes: keptNeeds, Form: a.settings.NeedsForm}, true, messages.Anyone)
	if kept != nil && kept.Scope == messages.ScopeAll {
		a.intake.Send(idle{a.tag, kept})
	} else if now.Sub(a.askedAt) > idleTime {
		a.intake.Send(idle{tag: a.tag})
	}
}
