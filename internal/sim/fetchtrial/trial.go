package fetchtrial

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"math/rand/v2"
	"sync"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/fetch/group"
	"github.com/passby-net/passby/internal/sim/world"
)

// A trial is a world with one channel, and the members on it.
type trial struct {
	*world.World
	Channel *world.Channel
	Members []*member
	// File is what copies are compared with.
	File []byte

	setup   Setup
	numbers map[*world.Host]int
	asked   bool
}

// A member is a host with its uplink. Options and Staging take effect at Fetch.
type member struct {
	*world.Host
	*actors.Download // nil before Fetch
	uplink           *uplink
	Options          actors.FetchOptions
	Staging          group.Staging
	// Placed says that it has written a file, and Right that this is the group's File.
	Placed, Right bool
}

// Stretching a secret takes longer than many a run.
var key = sync.OnceValue(func() *group.Key { return group.NewKey("simulated", "http://origin.invalid/", "") })

// newTrial returns a group without members.
func newTrial(s Setup) *trial {
	g := &trial{World: world.NewWorld(s.Seed), setup: s, File: make([]byte, s.Size), numbers: map[*world.Host]int{}}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], s.Seed)
	_, _ = rand.NewChaCha8(seed).Read(g.File) // never fails
	g.Channel = g.NewChannel(s.Air)
	g.Channel.Everyone(0)
	if s.Loss != nil {
		g.Channel.Loss = func(from, to *world.Host) float64 { return s.Loss(g.numbers[from], g.numbers[to]) }
	}
	if s.Prepare != nil {
		s.Prepare(g.Channel)
	}
	return g
}

// Add returns a new member, which is off.
func (g *trial) Add() *member {
	s := g.setup
	m := &member{Host: g.NewHost(g.Channel), uplink: &uplink{Rate: s.Rate, Latency: s.Latency, File: g.File, Validator: `"1"`, clock: g.World}}
	m.Options = actors.FetchOptions{URL: "http://origin.invalid/", To: "file", Group: "simulated", Peers: s.Members, Distribution: s.Distribution}
	m.Staging = group.Staging{Key: key(), Uplink: watched{m.uplink, g}, Packet: s.Packet, Burst: s.Burst}
	m.Staging.Place = func(write func(io.Writer) error) error {
		copied := &comparison{rest: g.File, same: true}
		err := write(copied)
		m.Placed, m.Right = err == nil, err == nil && copied.same && len(copied.rest) == 0
		return err
	}
	g.numbers[m.Host], g.Members = len(g.Members), append(g.Members, m)
	return m
}

// Fetch starts the member's node if it is off, and its download.
func (m *member) Fetch() (err error) {
	if m.Node == nil {
		if err := m.Start(); err != nil {
			return err
		}
	}
	backstage.Hand(&m.Options, &m.Staging)
	m.Download, err = m.Node.Fetch(context.Background(), m.Options)
	return err
}

// Ended reports whether the member's download is over.
func (m *member) Ended() bool {
	if m.Node == nil || m.Download == nil {
		return true
	}
	select {
	case <-m.Done():
		return true
	default:
		return false
	}
}

// Settled reports whether every member that is on has a file, or has given up.
func (g *trial) Settled() bool {
	for _, m := range g.Members {
		if !m.Placed && !m.Ended() {
			return false
		}
	}
	return true
}

// watched notes the first request.
type watched struct {
	*uplink
	group *trial
}

func (w watched) Start(ctx context.Context, job group.Job, r group.Receiver) {
	w.group.asked = true
	w.uplink.Start(ctx, job, r)
}

// A comparison checks a copy without keeping it.
type comparison struct {
	rest []byte
	same bool
}

func (c *comparison) Write(p []byte) (int, error) {
	var same bool
	c.rest, same = bytes.CutPrefix(c.rest, p)
	c.same = c.same && same
	return len(p), nil
}
