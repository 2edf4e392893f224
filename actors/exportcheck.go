package actors

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/passby-net/passby/internal/files/export"
)

const (
	// checkedFiles is how many exported files one call of Channels looks at on the
	// disk, those of the smallest channels first. Scans cover the others.
	checkedFiles = 2000
	// A Node without exporters reuses its last audit of a larger channel for auditRestPerFile for each
	// file.
	auditRestPerFile = 2 * time.Millisecond
	// driveWait is the wait for the exporters of unfinished channels, which may be
	// busy with drafts. What they find later is in the next call's answer.
	driveWait = 100 * time.Millisecond
)

// checkExports corrects what the catalog says of channels by what is in their folders now.
func (n *Node) checkExports(ctx context.Context, all []Channel) error {
	var exported []*Channel
	for i := range all {
		if all[i].To != "" && !all[i].Exporting {
			exported = append(exported, &all[i])
		}
	}
	if len(exported) == 0 {
		return nil
	}
	found, err := n.lookUp(ctx, "")
	if err != nil {
		return err
	}
	slices.SortStableFunc(exported, func(a, b *Channel) int { return cmp.Compare(a.Files, b.Files) })
	answers, files := make([]chan export.Status, len(exported)), 0
	for i, ch := range exported {
		tag := ch.Ticket.Channel().Tag()
		at := slices.IndexFunc(found, func(other foundChannel) bool { return other.folder.Channel == tag && other.folder.Dir != "" })
		if at < 0 { // the export has ended meanwhile
			continue
		}
		if ch.Complete {
			files += ch.Files
		}
		switch link, everyFile := found[at], files <= checkedFiles; {
		case link.exporter == nil:
			ch.correct(export.Status{Trouble: n.audits.trouble(ctx, n.exports, link.folder, *ch, n.now(), everyFile)})
		case ch.Complete:
			answers[i] = make(chan export.Status, 1)
			link.exporter.Send(checkFolder{everyFile: everyFile, answer: answers[i]})
		default:
			answers[i] = make(chan export.Status, 1)
			link.exporter.Offer(checkFolder{drivesOnly: true, answer: answers[i]})
		}
	}
	glance, stop := n.tree.Stage.WithTimeout(ctx, glanceTime)
	defer stop()
	briefly, stopBriefly := n.tree.Stage.WithTimeout(ctx, driveWait)
	defer stopBriefly()
	for i, answer := range answers {
		switch ch := exported[i]; {
		case answer == nil:
		case ch.Complete:
			ch.correct(n.awaitStatus(glance, answer))
		default:
			ch.addTrouble(n.awaitStatus(briefly, answer).Trouble)
		}
	}
	return ctx.Err()
}

// awaitStatus waits for an exporter's status. If none comes in time, as when a disk hangs, it reports
// the exporter as busy.
func (n *Node) awaitStatus(ctx context.Context, answer chan export.Status) export.Status {
	if len(answer) > 0 {
		return <-answer
	}
	status, err := await(ctx, n, glanceTime, answer)
	status.Busy = status.Busy || err != nil
	return status
}

func (ch *Channel) correct(s export.Status) {
	ch.Exporting, ch.Complete = s.Busy, ch.Complete && s == export.Status{}
	ch.addTrouble(s.Trouble)
}

func (ch *Channel) addTrouble(trouble string) {
	if !strings.Contains(ch.Trouble, trouble) {
		ch.Trouble = joinTroubles(ch.Trouble, trouble)
	}
}

// audits stand in for the exporters, which a Node without radios does not start unasked.
type audits struct {
	mu   sync.Mutex
	last map[export.Folder]auditResult
}

type auditResult struct {
	until   time.Time
	trouble string
}

// trouble says what is wrong in a channel's folder. Unless the answer must be fresh, a recent one will do.
func (a *audits) trouble(ctx context.Context, exports *export.Registry, f export.Folder, ch Channel, now time.Time, fresh bool) string {
	audit := exports.Audit(f)
	defer audit.Close()
	if err := audit.Err(); err != nil {
		return export.PausedBy(err).Trouble
	}
	if !ch.Complete {
		return ""
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if last := a.last[f]; !fresh && now.Before(last.until) {
		return last.trouble
	}
	result := auditResult{until: now.Add(time.Duration(ch.Files) * auditRestPerFile)}
	for path, err := range audit.Pending(ctx) {
		if err != nil {
			return "cannot check the folder: " + err.Error()
		}
		result.trouble = fmt.Sprintf("%q is not up to date in the folder, and no running node is exporting it", path)
		break
	}
	if a.last == nil {
		a.last = map[export.Folder]auditResult{}
	}
	a.last[f] = result
	return result.trouble
}
