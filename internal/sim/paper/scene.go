package paper

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/world"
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
	*world.World
	ctx context.Context
	air *world.Channel
}

// play runs an experiment in a new scene, and stops its nodes.
func play[R any](l *lab, seed uint64, model air.Model, run func(*scene) (R, error)) (R, error) {
	s := &scene{World: world.NewWorld(seed), ctx: l.ctx}
	s.air = s.NewChannel(model)
	result, err := run(s)
	s.air.Tap = nil
	return result, errors.Join(err, s.Close())
}

// host starts a node that follows the given channels.
func (s *scene) host(apply func(*config.Config), tickets ...messages.Ticket) (*world.Host, error) {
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

// publish puts a file of random bytes in one of a host's channels.
func (s *scene) publish(h *world.Host, channel, path string, size int) (messages.Ticket, error) {
	return h.Put(s.ctx, channel, path, bytes.NewReader(s.RandomBytes(size)), int64(size), actors.Details{})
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
func (s *scene) deliver(limit time.Duration, files int, hosts ...*world.Host) ([]float64, error) {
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

// newAuthor has the same key in every run, so that files can be signed once for all.
func newAuthor(channel string) world.Author {
	return world.Author{Key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)), Channel: channel, Modified: time.Unix(0, 0)}
}
