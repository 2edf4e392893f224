package actors

import (
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/catalog"
	"github.com/passby-net/passby/storage"
)

// planning reads the files for the planner, and carries out its plan.
type planning struct {
	store   *storage.Store
	files   *fileIndex
	planner *catalog.Planner
	carrier *catalog.Carrier
	janitor *stage.Ref
	// onAir is false for a command that only works on the store. Such a command may not know the node's
	// limits, so it makes no plan.
	onAir bool
}

// replan makes the plan again if that is due, and otherwise returns when it will be.
func (p *planning) replan(c *stage.Context) time.Time {
	stale, notBefore := p.planner.IsStale()
	if !stale || !p.onAir {
		return time.Time{}
	}
	if c.Now().Before(notBefore) {
		return notBefore
	}
	plan, channels := p.planner.Begin(p.files.channels, p.carrier)
	p.files.errors.check(c.Now(), p.carryOut(c, plan, channels))
	p.planner.End(plan, c.Now())
	return time.Time{}
}

func (p *planning) carryOut(c *stage.Context, plan *catalog.Plan, channels []*catalog.Channel) error {
	for _, ch := range channels {
		for f, err := range p.store.Files(ch.Tag) {
			if err != nil {
				return err
			}
			plan.Add(f.Latest, f.Wanted)
		}
	}
	steps, left := plan.Decide()
	p.janitor.Send(quotaLeft(left))
	for _, step := range steps {
		if err := p.files.setWanted(c, fileKey{step.Channel.Tag, step.File}, step.Wanted); err != nil {
			return err
		}
	}
	return nil
}

// isPending reports whether a plan that has yet to be made may change what is wanted of a channel.
func (p *planning) isPending(ch *catalog.Channel) bool {
	stale, _ := p.planner.IsStale()
	return stale && p.onAir && p.planner.Covers(ch)
}
