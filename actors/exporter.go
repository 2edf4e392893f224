package actors

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// exportBatch bounds the files made durable together, so that the first does not wait long.
	exportBatch = 256
	// A content of draftSize or more is written to the folder, under a hidden
	// name, while it arrives. While draftBacklog messages wait, further chunks are left for the end.
	draftSize      = 1 << 20
	draftBacklog   = 256
	maxDraftRoutes = 4096
	// draftTime without a chunk, a draft is removed.
	draftTime  = 15 * time.Second
	firstRetry = time.Second
	maxRetry   = 30 * time.Second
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
	// exporterState says how far an exporter has got.
	exporterState struct {
		channel messages.ChannelTag
		from    *stage.Ref
		serial  int // 0: it has just started, and has seen none
		trouble string
	}
)

// exporter keeps one folder in line with one channel.
type exporter struct {
	*wiring
	ctx     context.Context
	channel messages.ChannelTag
	label   string
	folder  *export.Exporter

	scanned  bool
	queued   []messages.FileID
	failed   []messages.FileID
	serial   int
	trouble  string
	retry    time.Duration
	retryAt  time.Time
	tidyAt   time.Time // zero while there are no drafts
	warnings rateLimitedLog
}

func (a *exporter) Receive(c *stage.Context, m stage.Message) {
	switch m := m.(type) {
	case stage.Started:
		c.Label(a.label)
		a.catalog.Send(exporterState{channel: a.channel, from: c.Self()})
	case exportFiles:
		a.queued, a.serial = append(a.queued, m.ids...), m.serial
		c.Wake(c.Now()) // the alarm queues behind what is waiting, which makes a batch
	case chunksStored:
		a.folder.Draft(a.ctx, m.content, m.chunks)
		if a.tidyAt.IsZero() {
			a.tidyAt = c.Now().Add(draftTime)
		}
	case stage.Alarm:
		a.work(c)
		if !a.tidyAt.IsZero() && !c.Now().Before(a.tidyAt) {
			if a.tidyAt = c.Now().Add(draftTime); !a.folder.DropDrafts(false) {
				a.tidyAt = time.Time{}
			}
		}
	case stage.Stopping:
		a.folder.DropDrafts(true)
		return
	}
	c.Wake(a.tidyAt)
}

func (a *exporter) work(c *stage.Context) {
	if !c.Now().Before(a.retryAt) {
		a.queued, a.failed, a.trouble = append(a.queued, a.failed...), nil, ""
		a.scan(c)
	}
	n := min(len(a.queued), exportBatch)
	ids := slices.Compact(slices.Sorted(slices.Values(a.queued[:n])))
	a.queued = a.queued[n:]
	for _, o := range a.folder.Export(a.ctx, ids) {
		a.report(c, o)
	}
	if len(a.queued) > 0 {
		c.Wake(c.Now())
		return
	}
	if a.trouble == "" {
		a.retry = 0
	} else {
		c.Wake(a.retryAt)
	}
	a.catalog.Send(exporterState{a.channel, c.Self(), a.serial, a.trouble})
}

// scan finds what is behind from before this exporter started.
func (a *exporter) scan(c *stage.Context) {
	if a.scanned {
		return
	}
	for id, err := range a.folder.Pending() {
		if err != nil {
			a.fail(c, "", err)
			return
		}
		a.queued = append(a.queued, id)
	}
	a.scanned = true
}

func (a *exporter) report(c *stage.Context, o export.Outcome) {
	e := Event{Kind: FileExported, Time: c.Now(), Channel: a.label, Path: o.Path, Version: o.Version, Size: o.Size, Detail: o.Target}
	switch o.Action {
	case export.Written, export.KeptBoth:
		a.counters.filesExported.Add(1)
		a.events.emit(e)
	case export.Failed:
		a.failed = append(a.failed, o.File)
		a.fail(c, o.Path, o.Err)
		if f, err := a.store.File(a.channel, o.File); errors.Is(o.Err, storage.ErrDamaged) && err == nil && f.Readable != nil {
			a.writer.Send(heal(f.Readable.Content.Tag()))
		}
	case export.Unchanged, export.Removed, export.KeptChanged:
	}
	if e.Detail = o.Note; o.Note != "" {
		a.warn(e)
	}
}

func (a *exporter) fail(c *stage.Context, path string, err error) {
	if a.trouble == "" {
		a.retry = min(max(2*a.retry, firstRetry), maxRetry)
		a.retryAt = c.Now().Add(a.retry)
	}
	if a.trouble = "cannot export, and will keep trying: " + err.Error(); a.ctx.Err() == nil {
		a.warnings.warn(a.reporter, Event{Time: c.Now(), Channel: a.label, Path: path, Detail: a.trouble})
	}
}
