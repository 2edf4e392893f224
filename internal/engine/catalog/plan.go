package catalog

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/quota"
	"github.com/passby-net/passby/messages"
)

const (
	// Planning reads every file that it covers, so it rests this long afterwards, and longer for each file.
	planRest     = 50 * time.Millisecond
	planRestEach = 40 * time.Microsecond
	// namedOverQuota bounds the paths in Channel.OverQuotaPaths.
	namedOverQuota = 3
)

// A Planner decides which files are wanted where that depends on other files:
// under a quota, in a carried channel, and in one that keeps its last episodes.
type Planner struct {
	// Quota is the bytes that the node may hold. 0 is no limit.
	Quota  int64
	stale  bool
	restTo time.Time
}

// Covers reports whether a channel's files are wanted by the plan, and not each by itself.
func (p *Planner) Covers(ch *Channel) bool {
	return !ch.IsAuthority() && !ch.Own && ch.Blocked == "" && (ch.Keep > 0 || ch.Carried || p.Quota > 0)
}

// WantsVersion reports whether to fetch a version that has just been heard of. Under
// the plan, a new file waits for its place in it, and a new version keeps its file's.
func (p *Planner) WantsVersion(ch *Channel, c *messages.Certificate, wasWanted bool) bool {
	return ch.Wants(c) && (wasWanted || !p.Covers(ch))
}

// StillWants is WantsVersion for a file that is held, after its subscription has changed.
// Of a blocked publisher, what is whole stays readable, and no more is fetched.
func (p *Planner) StillWants(ch *Channel, c *messages.Certificate, wasWanted, isWhole bool) bool {
	return p.WantsVersion(ch, c, wasWanted) && (ch.Blocked == "" || wasWanted && isWhole)
}

// Changed notes that a channel or its files have changed.
func (p *Planner) Changed(ch *Channel) { p.stale = p.stale || p.Covers(ch) || p.Quota > 0 }

// IsStale reports whether the plan must be made again, and if so, from when it may be.
func (p *Planner) IsStale() (stale bool, notBefore time.Time) { return p.stale, p.restTo }

// Begin returns an empty plan, and the channels whose files are to be added to it, in that order.
func (p *Planner) Begin(all Channels, carrier *Carrier) (*Plan, []*Channel) {
	channels := all.Where(func(ch *Channel) bool { return p.Covers(ch) || p.Quota > 0 })
	slices.SortStableFunc(channels, func(a, b *Channel) int { return cmp.Compare(carrier.Recency(b.Tag), carrier.Recency(a.Tag)) })
	plan := &Plan{planner: p, carry: carrier.Budget, byTag: map[messages.ChannelTag]*planned{}}
	for _, ch := range channels {
		one := &planned{channel: ch, rule: quota.Channel{Own: !p.Covers(ch), Carried: ch.Carried, Priority: ch.Priority, Last: ch.Keep}}
		plan.channels, plan.byTag[ch.Tag] = append(plan.channels, one), one
	}
	return plan, channels
}

// End notes that a plan has been carried out, or given up.
func (p *Planner) End(plan *Plan, now time.Time) {
	p.stale, p.restTo = false, now.Add(planRest+time.Duration(plan.added)*planRestEach)
}

// A Plan is one weighing of the files.
type Plan struct {
	planner  *Planner
	carry    int64
	channels []*planned
	byTag    map[messages.ChannelTag]*planned
	added    int
}

type planned struct {
	channel *Channel
	rule    quota.Channel
	files   []plannedFile // in step with rule.Files
}

type plannedFile struct {
	path   string
	wanted bool
}

// A Step of a plan makes one file wanted, or no longer.
type Step struct {
	Channel *Channel
	File    messages.FileID
	Wanted  bool
}

// Add puts the latest version of a file before the plan.
func (p *Plan) Add(c *messages.Certificate, wanted bool) {
	p.added++
	one := p.byTag[c.Channel]
	if !c.Deleted && one.channel.Wants(c) && (wanted || p.planner.Covers(one.channel)) {
		one.rule.Files = append(one.rule.Files, quota.File{Episode: EpisodeOf(c), Date: DateOf(c), Size: c.Content.Size})
		one.files = append(one.files, plannedFile{c.Path, wanted})
	}
}

// Decide returns what must change, and the bytes that the quota then leaves. It sets each channel's OverQuota.
func (p *Plan) Decide() (steps []Step, left int64) {
	rules := make([]*quota.Channel, len(p.channels))
	for i, one := range p.channels {
		rules[i] = &one.rule
	}
	left = quota.Plan(rules, p.planner.Quota, p.carry)
	for _, one := range p.channels {
		ch := one.channel
		ch.OverQuota, ch.OverQuotaPaths = one.rule.OverQuota, nil
		for i, f := range one.files {
			verdict := one.rule.Files[i]
			if verdict.OverQuota && len(ch.OverQuotaPaths) < namedOverQuota {
				ch.OverQuotaPaths = append(ch.OverQuotaPaths, f.path)
			}
			if verdict.Kept != f.wanted {
				steps = append(steps, Step{ch, messages.FileIDOf(ch.Tag, f.path), verdict.Kept})
			}
		}
	}
	return steps, left
}
