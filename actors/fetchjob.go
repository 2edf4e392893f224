package actors

import (
	"bytes"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/storage"
)

// An uplink's job sends these to the fetcher.
type (
	editionFound struct {
		jobID
		edition group.Edition
	}
	// pieceFetched says that a piece is in the store.
	pieceFetched struct {
		jobID
		hash group.PieceHash
	}
	pieceNotStored struct {
		jobID
		err error
	}
	jobEnded struct {
		jobID
		err error
	}
)

// A jobID names a job. Each member numbers its jobs afresh, and a fetcher that restarts has a new member.
type jobID struct {
	member *group.Member // only compared
	serial int
}

// A jobMessage is any of the messages above.
type jobMessage interface{ id() jobID }

func (j jobID) id() jobID { return j }

// A jobReceiver takes what a job yields, on the uplink's goroutine. It stores each
// piece itself, so that a slow disk slows the download and fills no mailbox.
type jobReceiver struct {
	ctx     context.Context
	job     jobID
	fetcher *stage.Ref
	store   *storage.Store
	key     *group.Key
	paid    *atomic.Int64
}

func (r jobReceiver) Paid(bytes int) { r.paid.Add(int64(bytes)) }

func (r jobReceiver) Found(e group.Edition) { r.fetcher.Send(editionFound{r.job, e}) }

func (r jobReceiver) Piece(index int, data []byte) error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	sealed := r.key.SealPiece(index, data)
	h := group.PieceHash{Piece: index, Size: len(sealed)}
	content, _, err := r.store.Import(bytes.NewReader(sealed), int64(h.Size), h.Content().ChunkSize)
	if err != nil {
		err = fmt.Errorf("cannot write the store: %w", err)
		r.fetcher.Send(pieceNotStored{r.job, err})
		return err
	}
	h.Root = content.Root
	r.fetcher.Send(pieceFetched{r.job, h})
	return nil
}

func (r jobReceiver) Ended(err error) { r.fetcher.Send(jobEnded{r.job, err}) }
