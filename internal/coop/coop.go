// Package coop runs cooperative downloads in virtual time: real nodes on the
// simulator's channel, each with a modelled uplink. It opens no socket.
package coop

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/air"
	"github.com/passby-net/passby/internal/backstage"
	"github.com/passby-net/passby/internal/group"
	"github.com/passby-net/passby/internal/sim"
)

// A Setup is one experiment.
type Setup struct {
	Members      int
	Size         int64
	Distribution config.Distribution
	Seed         uint64

	Air air.Model
	// Loss returns the chance that one member, by number, misses a frame of
	// another's: 1 if it is out of range. Nil puts all in range, without loss.
	Loss func(from, to int) float64
	// Prepare, if set, may change the channel before any member is on it.
	Prepare func(*sim.Channel)

	Rate    int64         // of each uplink, in bytes a second; 0 is at once
	Latency time.Duration // of each request
	// Packet is the bytes in a packet, and Burst the packets in a turn, of the
	// paper's two distributions. Packet 0 fills a frame, and Burst 0 is the paper's 90.
	Packet, Burst int
	Limit         time.Duration // 0 is ten minutes
}

// A Result is what an experiment cost.
type Result struct {
	// Time is from the first request to the origin until all have the file.
	Time time.Duration
	// OriginBytes and RadioBytes are each member's, as fetch prints them.
	OriginBytes, RadioBytes []int64
	// Air is all that was sent in that time.
	Air air.Ledger
}

// Run has a group wait for all its members and fetch a file, and checks every copy.
func Run(s Setup) (result Result, err error) {
	g := New(s)
	defer func() { err = errors.Join(err, g.Close()) }()
	for range s.Members {
		if err := g.Add().Fetch(); err != nil {
			return Result{}, err
		}
	}
	const step = time.Millisecond
	limit := cmp.Or(s.Limit, 10*time.Minute)
	g.RunUntil(limit, step, func() bool { return g.asked })
	before := g.Channel.Ledger()
	result.Time, _ = g.RunUntil(limit, step, g.Settled)
	result.Air = g.Channel.Ledger()
	result.Air.Unicasts, result.Air.Broadcasts = result.Air.Unicasts-before.Unicasts, result.Air.Broadcasts-before.Broadcasts
	result.Air.Bytes, result.Air.Airtime = result.Air.Bytes-before.Bytes, result.Air.Airtime-before.Airtime
	for i, m := range g.Members {
		state, err := m.Progress()
		if err != nil || !m.Right {
			return result, fmt.Errorf("member %d has %d of %d bytes after %s: %w", i, state.HaveBytes, s.Size, result.Time, cmp.Or(err, errUnfinished))
		}
		result.OriginBytes, result.RadioBytes = append(result.OriginBytes, state.OriginBytes), append(result.RadioBytes, state.RadioBytes)
	}
	return result, nil
}

var errUnfinished = errors.New("unfinished, or wrong")

// A Group is a world with one channel, for experiments that Run does not cover.
type Group struct {
	*sim.World
	Channel *sim.Channel
	Members []*Member
	// File is what copies are compared with.
	File []byte

	setup   Setup
	numbers map[*sim.Host]int
	asked   bool
}

// A Member is a host with its uplink. Options and Staging take effect at Fetch.
type Member struct {
	*sim.Host
	*actors.Download // nil before Fetch
	Uplink           *Uplink
	Options          actors.FetchOptions
	Staging          group.Staging
	// Placed says that it has written a file, and Right that this is the group's File.
	Placed, Right bool
}

// Stretching a secret takes longer than many a run.
var key = sync.OnceValue(func() *group.Key { return group.NewKey("simulated", "http://origin.invalid/", "") })

// New returns a group without members.
func New(s Setup) *Group {
	g := &Group{World: sim.NewWorld(s.Seed), setup: s, File: make([]byte, s.Size), numbers: map[*sim.Host]int{}}
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], s.Seed)
	_, _ = rand.NewChaCha8(seed).Read(g.File) // never fails
	g.Channel = g.NewChannel(s.Air)
	if g.Channel.Everyone(0); s.Loss != nil {
		g.Channel.Loss = func(from, to *sim.Host) float64 { return s.Loss(g.numbers[from], g.numbers[to]) }
	}
	if s.Prepare != nil {
		s.Prepare(g.Channel)
	}
	return g
}

// Add returns a new member, which is off.
func (g *Group) Add() *Member {
	s := g.setup
	m := &Member{Host: g.NewHost(g.Channel), Uplink: &Uplink{Rate: s.Rate, Latency: s.Latency, File: g.File, Validator: `"1"`, clock: g.World}}
	m.Options = actors.FetchOptions{URL: "http://origin.invalid/", To: "file", Group: "simulated", Peers: s.Members, Distribution: s.Distribution}
	m.Staging = group.Staging{Key: key(), Uplink: watched{m.Uplink, g}, Packet: s.Packet, Burst: s.Burst}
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
func (m *Member) Fetch() (err error) {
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
func (m *Member) Ended() bool {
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
func (g *Group) Settled() bool {
	for _, m := range g.Members {
		if !m.Placed && !m.Ended() {
			return false
		}
	}
	return true
}

// watched notes the first request.
type watched struct {
	*Uplink
	group *Group
}

func (w watched) Start(ctx context.Context, job group.Job, r group.Receiver) {
	w.group.asked = true
	w.Uplink.Start(ctx, job, r)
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
