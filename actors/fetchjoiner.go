package actors

import (
	"context"
	"io"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/storage"
)

// joined is a joiner's result.
type joined struct {
	joiner     *stage.Ref
	sum        []byte           // the file's SHA-256
	unreadable *group.PieceHash // a piece that the store could not give
	err        error            // nil if the file is in place
}

// joiner writes the file from its pieces, while the fetcher goes on serving the other members.
type joiner struct {
	ctx     context.Context
	fetcher *stage.Ref
	store   *storage.Store
	staging group.Staging
	edition group.Edition
	pieces  []group.PieceHash
	sum     []byte // what the file's SHA-256 must be, if that is known
}

func (a joiner) Receive(c *stage.Context, m stage.Message) {
	if _, ok := m.(stage.Started); !ok {
		return
	}
	result := joined{joiner: c.Self()}
	load := func(h group.PieceHash) ([]byte, error) {
		if err := a.ctx.Err(); err != nil {
			return nil, err
		}
		data, err := a.store.Chunk(h.Content().Tag(), 0)
		if err == nil && !h.Proves(data) {
			err = storage.ErrDamaged
		}
		if err != nil {
			result.unreadable = &h
		}
		return data, err
	}
	result.err = a.staging.Place(func(w io.Writer) (err error) {
		result.sum, err = group.Join(w, a.staging.Key, a.edition, a.pieces, load, a.sum)
		return err
	})
	a.fetcher.Send(result)
}
