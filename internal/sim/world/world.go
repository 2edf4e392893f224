// Package world runs real nodes in virtual time, on a modelled channel. All of it
// runs on the caller's goroutine, and the same seed gives the same run. It opens
// no socket.
package world

import (
	"crypto/ed25519"
	"encoding/binary"
	"errors"
	"log/slog"
	"math/rand/v2"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/fault"
	"github.com/passby-net/passby/storage"
)

// A World is a clock with nodes and channels.
type World struct {
	*stage.Virtual
	// Rand is for the experiment's own choices.
	Rand *rand.Rand
	// Logger gets the nodes' logs; nil discards them.
	Logger *slog.Logger

	stage *stage.Stage
	hosts []*Host
}

// NewWorld returns an empty world.
func NewWorld(seed uint64) *World {
	w := &World{Rand: rand.New(rand.NewPCG(seed, 1))}
	w.stage, w.Virtual = stage.NewVirtual()
	return w
}

// A Host is a device: its store and key outlive the Node that runs on it.
//
// Its exporters write real folders, but see only the drives made with NewDrive.
// Export to a folder at, below or above such a Drive's mount point; then Unplug
// and Plug the drive, or set its Full, at any moment.
type Host struct {
	*actors.Node // nil while it is off
	Store        *storage.Store
	Key          ed25519.PrivateKey
	// These take effect at the next Start.
	Config   config.Config
	Fault    fault.Spec
	Sabotage func(actor string) bool
	Share    func(chunk []byte) []byte

	// Clock, if set, is the host's own.
	Clock *Clock

	world    *World
	stations []*station
	drives   drives
}

// NewHost returns a host that is off, with a radio on each of the channels.
func (w *World) NewHost(channels ...*Channel) *Host {
	var seed []byte
	for len(seed) < ed25519.SeedSize {
		seed = binary.BigEndian.AppendUint64(seed, w.Rand.Uint64())
	}
	h := &Host{Store: storage.NewMemory(), Key: ed25519.NewKeyFromSeed(seed), Config: config.Default(), world: w}
	h.Config.Radios = nil
	for _, c := range channels {
		h.stations = append(h.stations, c.join(h))
	}
	w.hosts = append(w.hosts, h)
	return h
}

// Start runs a new Node on the host, with a new sender id.
func (h *Host) Start() (err error) {
	w := h.world
	radios, hostStage := h.Radios(), w.stage
	for i := range radios {
		if spec := h.Fault; spec != (fault.Spec{}) {
			spec.Seed = w.Rand.Uint64()
			radios[i] = fault.Wrap(radios[i], spec, w)
		}
		if h.Clock != nil {
			radios[i] = restamped{radios[i], h.Clock}
		}
	}
	if h.Clock != nil {
		hostStage = hostStage.WithClock(h.Clock)
	}
	options := actors.Options{Config: &h.Config, Radios: radios, Key: h.Key, Store: h.Store, Logger: w.Logger}
	backstage.Hand(&options, &stage.Setup{Stage: hostStage, Seed: w.Rand.Uint64(), Sabotage: h.Sabotage, Share: h.Share, Drives: &h.drives})
	h.Node, err = actors.Start(options)
	return err
}

// Radios returns the host's radios. While the host is off, a test may send any bytes on them.
func (h *Host) Radios() (radios []radio.Radio) {
	for _, s := range h.stations {
		radios = append(radios, s)
	}
	return radios
}

// Addr returns the address of the host's first radio.
func (h *Host) Addr() radio.Addr { return h.stations[0].addr }

// Stop closes the host's Node, if it has one.
func (h *Host) Stop() error {
	n := h.Node
	h.Node = nil
	if n == nil {
		return nil
	}
	return n.Close()
}

// Close stops every host.
func (w *World) Close() (err error) {
	for _, h := range w.hosts {
		err = errors.Join(err, h.Stop())
	}
	return err
}

// RunUntil lets time pass in steps until done, and returns how long that took,
// or false if limit passed first.
func (w *World) RunUntil(limit, step time.Duration, done func() bool) (time.Duration, bool) {
	start := w.Now()
	for !done() {
		if w.Now().Sub(start) >= limit {
			return limit, false
		}
		w.Run(step)
	}
	return w.Now().Sub(start), true
}
