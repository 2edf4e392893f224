package push

import (
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

func TestOneBroadcastMeetsTheNeedsOfAll(t *testing.T) {
	c := newCell(t, config.Default(), 6, ms, 0)
	c.join(0, 0, 0, 0)
	c.finish(c.receivers...)
	if len(c.blocks) > c.contentBlocks() {
		t.Errorf("%d frames went for %d blocks", len(c.blocks), c.contentBlocks())
	}
}

func TestLossesAreMadeUpWithLittleWaste(t *testing.T) {
	const loss = 0.2
	for _, repair := range []bool{true, false} {
		settings := config.Default()
		settings.Repair = repair
		c := newCell(t, settings, 8, ms, 0)
		c.join(loss)
		c.finish(c.receivers...)
		if ratio := float64(len(c.blocks)) * (1 - loss) / float64(c.contentBlocks()); ratio > 1.1 {
			t.Errorf("repair %t: %.2f times the blocks that the loss calls for", repair, ratio)
		}
	}
}

func TestATopUpLeavesOutWhatIsUnderWay(t *testing.T) {
	c, r := newCell(t, config.Default(), 1, ms, 0), &receiver{id: 1}
	size, count := c.cut(0)
	ask := func(heard messages.Seq, lack int) (indexes []int) {
		c.now = c.now.Add(ms)
		c.hear(r, &messages.Report{About: holder, Seq: heard, Room: 4096}, &messages.Needs{
			Content: c.content.Tag(), Scope: messages.ScopeAll,
			Begun: []messages.Begun{{BlockSize: size, Lack: lack, Next: count, Missing: messages.Vector{Gaps: []messages.Gap{{Len: 3}}}}},
		})
		for _, tx := range c.fill() {
			indexes = append(indexes, int(tx.block().Index)-count)
		}
		return indexes
	}
	if got := ask(0, 3); !slices.Equal(got, []int{0, 1, 2}) {
		t.Fatalf("for three blocks, got repair blocks %v", got)
	}
	if got := ask(c.blocks[0].Seq, 2); got != nil {
		t.Errorf("with the other two under way, got %v", got)
	}
	if got := ask(c.blocks[2].Seq, 1); !slices.Equal(got, []int{3}) {
		t.Errorf("after one was lost, got %v", got)
	}
}

func TestReceiversTakeTurnsWhenUnicastIsCheaper(t *testing.T) {
	c := newCell(t, config.Default(), 16, 12*ms, ms/2)
	c.join(0, 0, 0)
	c.run(time.Second)
	first := c.sentTo(c.receivers[0].addr())
	for _, r := range c.receivers {
		if got := c.sentTo(r.addr()); got < first*2/3 || got > first*3/2 || got == 0 {
			t.Errorf("receiver %d has had %d frames, and the first %d", r.id, got, first)
		}
	}
	c.finish(c.receivers...)
	if len(c.blocks) > 3*c.contentBlocks()*21/20 || len(c.blocks)/c.turns() < params.TurnFrames/2 {
		t.Errorf("%d frames went in %d turns, for three times %d blocks", len(c.blocks), c.turns(), c.contentBlocks())
	}
}

func TestASlowBroadcastIsAbandonedInMidChunk(t *testing.T) {
	c := newCell(t, config.Default(), 1, 12*ms, ms/2)
	c.join(0, 0, 0)
	c.finish(c.receivers...)
	if got := c.sentTo(radio.Broadcast); got == 0 || got > c.contentBlocks()/2 {
		t.Errorf("%d of %d blocks were broadcast", got, c.contentBlocks())
	}
}

func TestSendingStopsWhenTheLastReceiverIsGone(t *testing.T) {
	for name, leave := range map[string]func(*cell, *receiver){
		"cancels": func(c *cell, r *receiver) {
			c.hear(r, &messages.Report{About: holder, Room: 4096}, &messages.Needs{Content: c.content.Tag(), Scope: messages.ScopeAll})
		},
		"has no room": func(c *cell, r *receiver) { c.hear(r, &messages.Report{About: holder}) },
		"leaves":      func(c *cell, r *receiver) { c.Left(r.id) },
		"stops naming the content": func(c *cell, r *receiver) {
			for _, tx := range c.blocks[len(c.blocks)-params.LostReports:] {
				c.hear(r, &messages.Report{About: holder, Seq: tx.Seq, Room: 4096})
			}
		},
		"falls silent": func(c *cell, _ *receiver) { c.run(4 * params.MinPatience) },
	} {
		c := newCell(t, config.Default(), 64, ms, 0)
		c.join(0, 0)
		for range 2 {
			before := len(c.blocks)
			c.run(params.MinPatience)
			if len(c.blocks)-before < int(params.MinPatience/ms)/2 {
				t.Errorf("%s: %d receivers got %d frames", name, len(c.receivers), len(c.blocks)-before)
			}
			r := c.receivers[0]
			c.receivers = c.receivers[1:]
			leave(c, r)
		}
		before := len(c.blocks)
		c.run(4 * linger)
		if wake := c.Fill(c.now).Wake; len(c.blocks) != before || !wake.IsZero() {
			t.Errorf("after the last receiver %s, %d frames went, and the queue wakes at %s", name, len(c.blocks)-before, wake)
		}
	}
}

func TestAWeakReceiverNeitherSlowsTheOthersNorStarves(t *testing.T) {
	alone := newCell(t, config.Default(), 24, ms, 0)
	alone.join(0.05, 0.05, 0.05)
	usual := alone.finish(alone.receivers...)

	c := newCell(t, config.Default(), 24, ms, 0)
	c.join(0.05, 0.05, 0.05, 0.6)
	c.run(usual * 3 / 4) // at the very end it also gets the air that the others leave
	weak, all := c.receivers[3], c.SentTo(c.receivers[0].id)
	if own := float64(c.SentTo(weak.id)-all) / float64(all); own < params.WeakShare/2 || own > 2*params.WeakShare {
		t.Errorf("meanwhile it had a share of %.3f to itself", own)
	}
	if took := usual*3/4 + c.finish(c.receivers[:3]...); took > usual*5/4 {
		t.Errorf("the others took %s, and %s without it", took, usual)
	}
	c.finish(weak)
}

func TestAContentThatIsNotHeldIsDeclined(t *testing.T) {
	c := newCell(t, config.Default(), 1, ms, 0)
	lacks := messages.Vector{Gaps: []messages.Gap{{Len: 1}}}
	c.hear(&receiver{id: 1}, &messages.Needs{Content: 7, Chunks: lacks}) // asks anyone
	c.hear(&receiver{id: 2}, &messages.Report{About: holder, Room: 4096}, &messages.Needs{Content: 7, Chunks: lacks})
	want := []messages.Message{&messages.Lack{To: 2, Contents: []messages.ContentTag{7}}}
	if sent := c.fill(); len(sent) != 1 || !reflect.DeepEqual(sent[0].Messages, want) {
		t.Errorf("got %+v", sent)
	}
}

func TestLockStepAnswersEachFrameWithOne(t *testing.T) {
	settings := config.Default()
	settings.LockStep = true
	c := newCell(t, settings, 1, ms, 0)
	c.join(0)
	r := c.receivers[0]
	r.doneAt = c.now // it reports only when this test says so
	for heard := 1; heard <= 10; heard++ {
		c.run(10 * ms)
		if len(c.blocks) != heard {
			t.Fatalf("%d frames were answered with %d", heard, len(c.blocks))
		}
		c.report(r)
	}
}

func TestPairwiseServesOneNeighborAtATime(t *testing.T) {
	for _, limit := range []time.Duration{time.Minute, 200 * ms} {
		settings := config.Default()
		settings.Pairwise = limit
		c := newCell(t, settings, 8, ms, ms)
		c.join(0, 0)
		c.run(150 * ms)
		first, second := c.receivers[0], c.receivers[1]
		if !c.Choked() || c.sentTo(first.addr()) == 0 || c.sentTo(second.addr()) > 0 {
			t.Errorf("choked %t, with %d and %d frames sent", c.Choked(), c.sentTo(first.addr()), c.sentTo(second.addr()))
		}
		c.finish(first)
		if served := c.sentTo(second.addr()) > c.contentBlocks()/4; served != (limit < time.Second) {
			t.Errorf("with a limit of %s, the second had %d frames when the first was done", limit, c.sentTo(second.addr()))
		}
		c.finish(second)
		c.run(2 * params.MinPatience)
		if c.Choked() {
			t.Error("still choked when all are done")
		}
	}
}
