package actors

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/messages"
)

// Status is a Node's state at one moment.
type Status struct {
	ID        string            `json:"id"` // random for each run
	Radios    []string          `json:"radios"`
	Down      map[string]string `json:"down,omitempty"` // for each radio that is off the air, the reason
	Private   bool              `json:"private"`        // it has a network key
	Neighbors []Neighbor        `json:"neighbors"`
	Counters  Counters          `json:"counters"`
}

// A Neighbor is a node heard on one radio.
type Neighbor struct {
	ID           string    `json:"id"`
	Radio        string    `json:"radio"`
	Address      string    `json:"address"`
	Since        time.Time `json:"since"`
	LastHeard    time.Time `json:"last_heard"`
	State        string    `json:"state"`  // fading in, stable or away
	Choked       bool      `json:"choked"` // in pairwise mode, it is busy with one neighbor
	Frames       int64     `json:"frames"`
	Quality      float64   `json:"quality"`  // the share of its last beacons that were heard
	HearsUs      *bool     `json:"hears_us"` // nil if it has not said
	Certificates int       `json:"certificates"`
	Progress     *Progress `json:"progress"` // nil until it has answered a Ping
}

// Progress is how far a neighbor is from holding all that it wants.
type Progress struct {
	Unfinished   int       `json:"unfinished"` // files
	MissingBytes int64     `json:"missing_bytes"`
	At           time.Time `json:"at"` // when it said so
}

// Status returns the Node's radios, neighbors and counters.
func (n *Node) Status(ctx context.Context) (Status, error) {
	s := Status{ID: n.id.String(), Radios: []string{}, Down: map[string]string{}, Private: n.settings.IsPrivate(), Neighbors: []Neighbor{}, Counters: n.Counters()}
	if n.life.Err() != nil {
		return Status{}, ErrClosed
	}
	for _, p := range n.stations {
		info := p.driver.Info()
		if info.Down == linkstate.Standby {
			continue
		}
		s.Radios = append(s.Radios, info.Name)
		if info.Down != "" {
			s.Down[info.Name] = info.Down
		}
		list := make(listNeighbors, 1)
		p.radio.Send(list)
		answers, err := await(ctx, n, glanceTime, list)
		for i := 0; i < cap(answers) && err == nil; i++ {
			var neighbor Neighbor
			if neighbor, err = await(ctx, n, glanceTime, answers); err == nil {
				s.Neighbors = append(s.Neighbors, neighbor)
			}
		}
		// A neighbor that left or crashed meanwhile does not answer, and is left out.
		if err != nil && (ctx.Err() != nil || !errors.Is(err, context.DeadlineExceeded)) {
			return Status{}, err
		}
	}
	slices.SortFunc(s.Neighbors, func(a, b Neighbor) int { return cmp.Or(cmp.Compare(a.Radio, b.Radio), cmp.Compare(a.ID, b.ID)) })
	return s, nil
}

const (
	// pingSpread, for each neighbor, is the time over which answers to a ping are spread.
	pingSpread = 2 * time.Millisecond
	pingTries  = 6
	pingWait   = 100 * time.Millisecond
)

// Ping asks every neighbor how far it has got, and returns the neighbors once
// all have answered, or after a few tries.
func (n *Node) Ping(ctx context.Context) ([]Neighbor, error) {
	start := n.tree.Stage.Now()
	s, err := n.Status(ctx)
	for try := 0; try < pingTries && err == nil; try++ {
		wait := pingWait + time.Duration(len(s.Neighbors))*pingSpread
		for _, p := range n.stations {
			p.push.Send(say{groups: [][]messages.Message{{&messages.Ping{}}}})
			wait = max(wait, 2*p.info.FrameTime())
		}
		pause, cancel := n.tree.Stage.WithTimeout(ctx, wait)
		_, _ = stage.Await(pause, n.tree.Stage, n.life.Done()) // Status reports why it ended early
		cancel()
		s, err = n.Status(ctx)
		if !slices.ContainsFunc(s.Neighbors, func(x Neighbor) bool { return x.Progress == nil || x.Progress.At.Before(start) }) {
			break
		}
	}
	return s.Neighbors, err
}
