package actors

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/messages"
)

type (
	// jobNews is what an uplink has to tell the member that gave it a job.
	jobNews struct {
		member *group.Member
		tell   func(time.Time)
	}
	// joined is a joiner's result.
	joined struct {
		joiner     *stage.Ref
		sum        []byte
		unreadable *group.Vouch
		err        error
	}
)

// A receiver runs beside the fetcher, on the uplink's goroutine. It stores each
// piece itself, so that a slow disk slows the download and fills no mailbox.
type receiver struct {
	fetcher *fetcher // only for what does not change, and within jobNews
	self    *stage.Ref
	member  *group.Member
	key     *group.Key
	serial  int
	ctx     context.Context
}

func (a *fetcher) startJob(c *stage.Context, job group.Job) {
	if a.endJob != nil {
		a.endJob()
	}
	r := receiver{fetcher: a, self: c.Self(), member: a.member, key: a.staging.Key, serial: job.Serial}
	r.ctx, a.endJob = context.WithCancel(a.life)
	a.staging.Uplink.Start(r.ctx, job, r)
}

func (r receiver) tell(f func(time.Time)) { r.self.Send(jobNews{r.member, f}) }

func (r receiver) Paid(bytes int) { r.fetcher.paid.Add(int64(bytes)) }

func (r receiver) Found(e group.Edition) {
	r.tell(func(now time.Time) { r.member.Found(now, r.serial, e) })
}

func (r receiver) Piece(index int, data []byte) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	sealed := r.key.SealPiece(index, data)
	v := group.Vouch{Piece: index, Size: len(sealed)}
	content, _, err := r.fetcher.store.Import(bytes.NewReader(sealed), int64(v.Size), v.Content().ChunkSize)
	if err != nil {
		err = fmt.Errorf("cannot write the store: %w", err)
		r.tell(func(now time.Time) { r.member.Leave(now, err) })
		return err
	}
	v.Root = content.Root
	r.tell(func(now time.Time) {
		r.fetcher.shelf.imported(content.Tag())
		r.member.Fetched(now, r.serial, v)
	})
	return nil
}

func (r receiver) Ended(err error) {
	r.tell(func(now time.Time) { r.member.Ended(now, r.serial, err) })
}

// joiner writes the file from its pieces, while the fetcher goes on serving.
type joiner func()

func (a *fetcher) startJoiner(c *stage.Context, pieces []group.Vouch) {
	ctx, end := context.WithCancel(a.life)
	ref, parent, key, edition := new(stage.Ref), c.Self(), a.staging.Key, a.shelf.edition
	a.joiner, a.endJoin = ref, end
	join := func() {
		result := joined{joiner: ref}
		load := func(v group.Vouch) ([]byte, error) {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			data, err := a.store.Chunk(v.Content().Tag(), messages.ChunkIndex(0))
			if err != nil {
				result.unreadable = &v
			}
			return data, err
		}
		result.err = a.staging.Place(func(w io.Writer) (err error) {
			result.sum, err = group.Join(w, key, edition, pieces, load, a.sum)
			return err
		})
		parent.Send(result)
	}
	c.SpawnBlocking(ref, "joiner", func() stage.Actor { return joiner(join) })
}

func (join joiner) Receive(_ *stage.Context, m stage.Message) {
	if _, ok := m.(stage.Started); ok {
		join()
	}
}
