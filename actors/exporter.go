package actors

import (
	"context"
	"errors"
	"slices"
	"syscall"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

// The exporter actor drives package export, whose doc.go has the path of a file.
//
//  1. The writer sends chunksStored while a large file arrives, to fill its draft.
//  2. The catalog sends exportFiles when files are whole or deleted.
//  3. Each Alarm exports one batch, which an export.Schedule picks: those files,
//     then retries, then the next part of a scan of the whole folder.
//  4. The catalog gets exporterState, and the user an event for each file.
//  5. Before the Node calls the channel complete, it sends checkFolder.

const (
	// A content of draftSize or more is written to the folder, under a hidden name,
	// while it arrives. While draftBacklog messages wait, further chunks are left for the end.
	draftSize      = 1 << 20
	draftBacklog   = 256
	maxDraftRoutes = 4096
	// A draft is removed once it has had no chunk for draftTime.
	draftTime = 15 * time.Second
)

type (
	// exportFiles asks for files to be brought in line with the store.
	exportFiles struct {
		ids    []messages.FileID
		serial int
	}
	// chunksStored says that the store has gained chunks of a file that is yet to
	// be whole. It carries no bytes, so the exporter can write only proved ones.
	chunksStored struct {
		content messages.Content
		chunks  []messages.ChunkIndex
	}
	// dropDraft says that an unfinished content is no longer wanted.
	dropDraft messages.Content
	// filesMissing says that whole files were not found in the folder.
	filesMissing []messages.FileID
	// checkFolder asks for a look at the disk. Without everyFile, that is a look
	// at the folder and its drives, which may start a scan in the background.
	checkFolder struct {
		everyFile  bool
		drivesOnly bool               // no scan is started
		answer     chan export.Status // with room for one
	}
	// exporterState says how far an exporter has got.
	exporterState struct {
		channel messages.ChannelTag
		from    *stage.Ref
		serial  int // of the last exportFiles; 0 if it has just started
		status  export.Status
	}
)

// Abandon implements stage.Request.
func (m checkFolder) Abandon() {
	select {
	case m.answer <- export.Status{Busy: true}:
	default:
	}
}

// exporter keeps one folder in line with one channel.
type exporter struct {
	*reporter
	catalog, janitor *stage.Ref
	ctx              context.Context
	channel          messages.ChannelTag
	label, dir       string
	ticket           messages.Ticket
	folder           *export.Exporter
	schedule         *export.Schedule

	serial   int
	told     exporterState
	checks   []checkFolder // yet to be answered
	tidyAt   time.Time     // zero while there are no drafts
	warnings rateLimitedLog
}

func (a *exporter) Receive(c *stage.Context, m stage.Message) {
	now := c.Now()
	switch m := m.(type) {
	case stage.Started:
		c.Label(a.label)
		a.catalog.Send(exporterState{channel: a.channel, from: c.Self()})
	case exportFiles:
		a.serial = m.serial
		a.schedule.Add(m.ids)
		c.Wake(now) // the alarm queues behind the waiting messages, so their files are exported as one batch
	case filesMissing:
		a.schedule.Missing(m)
		c.Wake(now)
	case checkFolder:
		a.checks = append(a.checks, m)
		if !m.drivesOnly {
			a.schedule.Asked(now, m.everyFile)
		}
		c.Wake(now)
	case chunksStored:
		a.folder.Draft(a.ctx, m.content, m.chunks)
		if a.tidyAt.IsZero() {
			a.tidyAt = now.Add(draftTime)
		}
	case dropDraft:
		a.folder.DropDraft(messages.Content(m))
	case stage.Alarm:
		a.export(c)
		a.tell(c)
		a.tidy(now)
		c.Wake(a.schedule.Next(c.Now()))
	case stage.Stopping:
		a.folder.DropDrafts(true)
		for _, check := range a.checks {
			check.Abandon()
		}
		return
	}
	c.Wake(a.tidyAt)
}

func (a *exporter) export(c *stage.Context) {
	wasPaused := a.schedule.Status().Paused
	outcomes := a.schedule.Step(a.ctx, c.Now)
	for _, o := range outcomes {
		a.report(c, o)
	}
	if slices.ContainsFunc(outcomes, func(o export.Outcome) bool { return errors.Is(o.Err, syscall.ENOSPC) }) {
		a.janitor.Offer(driveFull(deviceOf(a.dir))) // old versions in the store may be taking the room
	}
	switch status := a.schedule.Status(); {
	case status.Paused && !wasPaused && a.ctx.Err() == nil:
		a.warn(Event{Time: c.Now(), Channel: a.label, Ticket: a.ticket, Detail: status.Trouble})
	case wasPaused && !status.Paused:
		a.log.Info("the export goes on", "channel", a.label)
	}
}

func (a *exporter) report(c *stage.Context, o export.Outcome) {
	e := Event{Kind: FileExported, Time: c.Now(), Channel: a.label, Ticket: a.ticket, Path: o.Path, Version: o.Version, Size: o.Size, Detail: o.Target}
	switch o.Action {
	case export.Written, export.KeptBoth:
		a.counters.filesExported.Add(1)
		a.events.emit(e)
	case export.Failed:
		if a.ctx.Err() == nil {
			a.warnings.warn(a.reporter, Event{Time: c.Now(), Channel: a.label, Ticket: a.ticket, Path: o.Path, Detail: export.Retrying + o.Err.Error()})
		}
		if errors.Is(o.Err, storage.ErrDamaged) && o.Content != 0 {
			a.janitor.Send(heal(o.Content))
		}
	case export.Unchanged, export.Removed, export.KeptChanged:
	}
	if o.Note != "" {
		e.Detail = o.Note
		a.warn(e)
	}
}

// tell passes the export's status on to the catalog, and to the checks that it answers.
func (a *exporter) tell(c *stage.Context) {
	state := exporterState{a.channel, c.Self(), a.serial, a.schedule.Status()}
	if state != a.told && a.serial > 0 {
		a.told = state
		a.catalog.Send(state)
	}
	var waiting []checkFolder
	for _, check := range a.checks {
		if check.everyFile && a.schedule.HasWork() {
			waiting = append(waiting, check)
		} else {
			check.answer <- state.status
		}
	}
	a.checks = waiting
}

func (a *exporter) tidy(now time.Time) {
	if a.tidyAt.IsZero() || now.Before(a.tidyAt) {
		return
	}
	a.tidyAt = time.Time{}
	if a.folder.DropDrafts(false) {
		a.tidyAt = now.Add(draftTime)
	}
}
