package actors

import (
	"cmp"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/engine/quota"
	"github.com/passby-net/passby/messages"
)

// Planning reads every file that it covers, so it rests this long afterwards,
// and longer for each file.
const (
	planRest     = 50 * time.Millisecond
	planRestEach = 40 * time.Microsecond
)

// planned reports whether a channel's files are wanted by the plan, and not each by itself.
func (k *catalog) planned(ch *channel) bool {
	return !ch.isAuthority() && !ch.Own && ch.blocked == "" && (ch.Keep > 0 || ch.Carried || k.settings.Quota > 0)
}

// changed notes that the plan may be out of date.
func (k *catalog) changed(ch *channel) {
	k.planStale = k.planStale || k.planned(ch) || k.settings.Quota > 0
}

// replan makes the plan again if that is due, and returns when it will be.
func (k *catalog) replan(c *stage.Context) time.Time {
	// A command that only works on the store may not have been given the node's limits.
	if !k.planStale || len(k.ports) == 0 {
		return time.Time{}
	}
	if c.Now().Before(k.planAt) {
		return k.planAt
	}
	files, err := k.plan(c)
	k.check(c, err)
	k.planStale, k.planAt = false, c.Now().Add(planRest+time.Duration(files)*planRestEach)
	return time.Time{}
}

type plannedFile struct {
	id     messages.FileID
	wanted bool
}

func (k *catalog) plan(c *stage.Context) (count int, err error) {
	channels := k.where(func(ch *channel) bool { return k.planned(ch) || k.settings.Quota > 0 })
	slices.SortStableFunc(channels, func(a, b *channel) int { // the latest wish first
		return cmp.Compare(slices.Index(k.wishes, b.tag), slices.Index(k.wishes, a.tag))
	})
	rules, files := make([]*quota.Channel, len(channels)), make([][]plannedFile, len(channels))
	for i, ch := range channels {
		rules[i] = &quota.Channel{Own: !k.planned(ch), Carried: ch.Carried, Priority: ch.Priority, Last: ch.Keep}
		for f, err := range k.store.Files(ch.tag) {
			if err != nil {
				return count, err
			}
			if cert := f.Latest; !cert.Deleted && ch.wants(cert) && (k.planned(ch) || f.Wanted) {
				episode := cmp.Or(detailsOf(cert).Episode, cert.Path)
				rules[i].Files = append(rules[i].Files, quota.File{Episode: episode, Date: dateOf(cert), Size: cert.Content.Size})
				files[i] = append(files[i], plannedFile{cert.File(), f.Wanted})
			}
			count++
		}
	}
	k.janitor.Send(quotaLeft(quota.Plan(rules, k.settings.Quota, k.settings.Carry)))
	for i, ch := range channels {
		ch.overQuota = rules[i].OverQuota
		for j, f := range files[i] {
			if kept := rules[i].Files[j].Kept; kept != f.wanted {
				if err := k.setWanted(c, ch, f.id, kept); err != nil {
					return count, err
				}
			}
		}
	}
	return count, nil
}
