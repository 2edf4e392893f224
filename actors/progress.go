package actors

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/storage"
)

const (
	// These limits keep Transfers cheap enough to call several times a second.
	maxListedTransfers = 64
	maxMapCells        = 256
)

// A Transfer is a wanted file that is not whole yet.
type Transfer struct {
	File
	Ticket     messages.Ticket `json:"ticket"`
	Chunks     int             `json:"chunks"`
	HaveChunks int             `json:"have_chunks"`
	// Map has a digit for each chunk, or beyond 256 chunks, for each of 256 equal
	// runs of them: 0 if none is held, 9 if all are, and else the share from 1 to 8.
	Map string `json:"map"`
}

// Transfers returns up to 64 unfinished files, by channel and path. If there
// are more, those that are begun have the first claim.
func (n *Node) Transfers(ctx context.Context) ([]Transfer, error) {
	have, err := n.progress(ctx)
	if errors.Is(err, errCrashed) { // without the intake's answer, only the choice of files to list changes
		err = nil
	}
	if err != nil {
		return nil, err
	}
	found, err := askCatalog(ctx, n, listUnfinished{newReply[[]unfinished](), have})
	if err != nil {
		return nil, err
	}
	all := []Transfer{}
	for _, u := range found {
		var held storage.Holding
		f, err := n.store.File(u.ticket.Channel().Tag(), u.file)
		if err == nil {
			held, err = n.store.Holding(f.Latest.Content.Tag())
		}
		switch {
		case errors.Is(err, storage.ErrNotFound): // it was dropped meanwhile
		case err != nil:
			return nil, err
		case f.Wanted && !f.Complete() && !f.Latest.Deleted:
			t := Transfer{File: describeFile(u.label, f), Ticket: u.ticket, Chunks: int(held.Content.DataChunks())}
			t.Map, t.HaveChunks = chunkMap(t.Chunks, held.Have.Test)
			all = append(all, t)
		}
	}
	slices.SortFunc(all, func(a, b Transfer) int { return cmp.Or(cmp.Compare(a.Channel, b.Channel), cmp.Compare(a.Path, b.Path)) })
	return all, nil
}

func chunkMap(chunks int, isHeld func(uint) bool) (digits string, held int) {
	cells := make([]byte, min(chunks, maxMapCells))
	for i := range cells {
		from, to, count := i*chunks/len(cells), (i+1)*chunks/len(cells), 0
		for chunk := from; chunk < to; chunk++ {
			if isHeld(uint(chunk)) {
				count++
			}
		}
		cells[i] = '0'
		if count > 0 {
			cells[i] = '1' + byte(8*count/(to-from))
		}
		held += count
	}
	return string(cells), held
}

// askProgress asks for the verified bytes of the contents that are begun.
type askProgress chan map[messages.ContentTag]int64

// Abandon implements stage.Request.
func (m askProgress) Abandon() { close(m) }

func (n *Node) progress(ctx context.Context) (map[messages.ContentTag]int64, error) {
	ask := make(askProgress, 1)
	n.intake.Send(ask)
	have, err := await(ctx, n, answerTime, ask)
	if err == nil && have == nil {
		err = errCrashed
	}
	return have, err
}

// heldBytes returns how much of its file's bytes a holding has.
func heldBytes(h storage.Holding) (n int64) {
	for i := range h.Have.EachSet() {
		n += int64(h.Content.DataLen(messages.ChunkIndex(i)))
	}
	return n
}
