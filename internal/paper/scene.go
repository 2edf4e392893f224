package paper

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/air"
	"github.com/passby-net/passby/internal/sim"
	"github.com/passby-net/passby/messages"
)

const (
	kB = 1000
	mB = 1000 * kB
)

// A setting is a column of a table: one way to set up the engine.
type setting struct {
	name  string
	apply func(*config.Config)
}

func asShipped(*config.Config) {}

func namesOf(settings []setting) (names []string) {
	for _, s := range settings {
		names = append(names, s.name)
	}
	return names
}

// A scene is real nodes on one channel, in virtual time. Nobody is in range at first.
type scene struct {
	*sim.World
	ctx context.Context
	air *sim.Channel
}

// play runs an experiment in a new scene, and stops its nodes.
func play[R any](l *lab, seed uint64, model air.Model, run func(*scene) (R, error)) (R, error) {
	s := &scene{World: sim.NewWorld(seed), ctx: l.ctx}
	s.air = s.NewChannel(model)
	result, err := run(s)
	s.air.Tap = nil
	return result, errors.Join(err, s.Close())
}

// host starts a node that follows the given channels.
func (s *scene) host(apply func(*config.Config), tickets ...messages.Ticket) (*sim.Host, error) {
	h := s.NewHost(s.air)
	apply(&h.Config)
	if err := h.Start(); err != nil {
		return nil, err
	}
	for _, ticket := range tickets {
		if err := h.Subscribe(s.ctx, ticket, actors.SubscribeOptions{}); err != nil {
			return nil, err
		}
	}
	return h, nil
}

// stocked starts a node whose store has been filled, as if by earlier encounters.
func (s *scene) stocked(apply func(*config.Config), fill func(*sim.Host) error, tickets ...messages.Ticket) (*sim.Host, error) {
	h, err := s.host(apply, tickets...)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(h.Stop(), fill(h)); err != nil {
		return nil, err
	}
	return h, h.Start()
}

func (s *scene) random(size int) []byte {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], s.Rand.Uint64())
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(data) // never fails
	return data
}

// publish puts a file of random bytes in one of a host's channels.
func (s *scene) publish(h *sim.Host, channel, path string, size int) (messages.Ticket, error) {
	return h.Put(s.ctx, channel, path, bytes.NewReader(s.random(size)), int64(size), actors.Details{})
}

// tap has f see every frame from now on, heard or not.
func (s *scene) tap(f func(sim.Transmission, messages.Frame)) {
	s.air.Tap = func(tx sim.Transmission) {
		if frame, err := messages.ParseFrame(tx.Data); err == nil {
			f(tx, frame)
		}
	}
}

// until lets time pass in steps until done. Not getting there is an error.
func (s *scene) until(limit, step time.Duration, what string, done func() bool) error {
	if _, ok := s.RunUntil(limit, step, func() bool { return s.ctx.Err() != nil || done() }); !ok {
		return fmt.Errorf("%s did not happen in %s of virtual time; this is a fault in passby, please report it with the command", what, limit)
	}
	return context.Cause(s.ctx)
}

// deliver runs until each host has that many files whole, and so proved against
// their certificates. It returns the seconds that each took.
func (s *scene) deliver(limit time.Duration, files int, hosts ...*sim.Host) ([]float64, error) {
	ctx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	start, took, whole := s.Now(), make([]float64, len(hosts)), make([]int, len(hosts))
	var events []<-chan actors.Event
	for _, h := range hosts {
		events = append(events, h.Events(ctx))
	}
	return took, s.until(limit, 20*time.Millisecond, "the arrival of every file", func() bool {
		for i, c := range events {
			for len(c) > 0 {
				if e := <-c; e.Kind == actors.FileWhole {
					whole[i], took[i] = whole[i]+1, e.Time.Sub(start).Seconds()
				}
			}
		}
		return slices.Min(whole) >= files
	})
}

func has[M messages.Message](f messages.Frame) bool {
	return slices.ContainsFunc(f.Messages, func(m messages.Message) bool { _, ok := m.(M); return ok })
}

// An author signs certificates without running a node.
type author struct {
	key    ed25519.PrivateKey
	ticket messages.Ticket
}

func newAuthor(channel string) author {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	return author{key, messages.Ticket{Publisher: messages.PublicKeyOf(key), Name: channel}}
}

func (a author) sign(path string, version uint64, content messages.Content) (*messages.Certificate, error) {
	c := &messages.Certificate{Path: path, Version: version, Content: content, Modified: time.Unix(0, 0)}
	return c, c.Sign(a.key, a.ticket.Name)
}
