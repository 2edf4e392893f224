package actors

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path/filepath"
	"sync"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/actorsys/backstage"
	"github.com/passby-net/passby/internal/actorsys/stage"
	"github.com/passby-net/passby/internal/files/export"
	"github.com/passby-net/passby/internal/files/keys"
	"github.com/passby-net/passby/internal/link/drivers"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
	"github.com/passby-net/passby/radio/private"
	"github.com/passby-net/passby/storage"
)

// ErrClosed is returned by a Node that has been closed.
var ErrClosed = errors.New("the node is closed")

// Options say how a Node starts.
type Options struct {
	// Home is the folder of the key and the store, and is made if need be.
	// Without one, both live in memory and end with the Node.
	Home string
	// Config is the settings. Nil means config.Default without its radio. A
	// Node without any radio only works on its store.
	Config *config.Config
	// Radios are used beside those that Config names, and with its network key. The Node closes them.
	Radios []radio.Radio
	// Key, if set, is used instead of the home's.
	Key ed25519.PrivateKey
	// Store, if set, is used instead of the home's. The caller closes it.
	Store *storage.Store
	// Logger gets the Node's log. Nil discards it.
	Logger *slog.Logger

	staging //nolint:unused // package backstage reaches it
}

// staging runs a Node in passby's own simulator.
type staging = backstage.Hidden[stage.Setup] //nolint:unused // package backstage reaches it

// A Node is one participant. Its methods are safe for concurrent use.
type Node struct {
	*wiring
	tree      *stage.Tree
	saboteur  *saboteur
	audits    audits
	ownsStore bool
	stating   sync.Mutex // held from reading this authority's statements until the next is signed
	close     func() error
	cancel    context.CancelCauseFunc
}

// Start opens the store, starts the actors and then, last, the radios.
func Start(o Options) (*Node, error) {
	n, err := newNode(o)
	if err != nil {
		return nil, errors.Join(err, closeRadios(o.Radios))
	}
	tidyDownloads(n.tree.Stage.Now(), n.store, &n.intake)
	n.tree.Start(&n.top, "node", func() stage.Actor { return nodeActor{n.wiring} })
	err = n.load()
	for _, p := range n.stations {
		if err == nil {
			err = p.driver.Start(func(frames []radio.Frame) {
				if len(frames) == 0 {
					p.radio.Send(changed{})
					return
				}
				n.tree.Stage.Here(func() { p.radio.Offer(received(frames)) })
			})
		}
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	for _, p := range n.stations {
		p.radio.Send(changed{})
	}
	n.saboteur.arm()
	return n, nil
}

func newNode(o Options) (*Node, error) {
	w := &wiring{reporter: &reporter{log: o.Logger}, store: o.Store, settings: config.Default()}
	w.settings.Radios = nil
	if o.Config != nil {
		w.settings = *o.Config
	}
	if err := w.settings.Validate(); err != nil {
		return nil, err
	}
	if w.log == nil {
		w.log = slog.New(slog.DiscardHandler)
	}
	saboteur, err := newSaboteur(w.settings.Fault)
	if err != nil {
		return nil, err
	}
	n := &Node{wiring: w, saboteur: saboteur, ownsStore: o.Store == nil}
	if err := n.openHome(o); err != nil {
		return nil, err
	}
	if err := n.openRadios(o.Radios); err != nil {
		return nil, errors.Join(err, n.closeStore())
	}
	n.tree = &stage.Tree{Log: w.log}
	if setup := backstage.Take(&o); setup != nil {
		n.tree.Setup = *setup
	} else {
		n.tree.Setup = stage.Setup{Stage: stage.Real(), Seed: rand.Uint64()}
	}
	if saboteur != nil {
		n.tree.Sabotage = saboteur.strikes
	}
	w.id = max(messages.SenderID(rand.NewPCG(n.tree.Seed, 0).Uint64()), 1)
	w.fetches.parent = &w.top
	w.life, n.cancel = context.WithCancelCause(context.Background())
	n.exports, n.publisher = export.NewRegistry(n.store, n.tree.Drives), n.newPublisher()
	n.template = publicationTemplate{life: n.life, store: n.store, exports: n.exports, home: n.home, chunkSize: n.settings.ChunkSize}
	n.close = sync.OnceValue(n.shutDown)
	return n, nil
}

func (n *Node) openHome(o Options) (err error) {
	n.key = sync.OnceValues(func() (ed25519.PrivateKey, error) {
		switch {
		case o.Key != nil && len(o.Key) != ed25519.PrivateKeySize:
			return nil, errors.New("Options.Key is not an Ed25519 private key")
		case o.Key != nil:
			return o.Key, nil
		case o.Home != "":
			return keys.Load(n.home)
		}
		_, key, err := ed25519.GenerateKey(nil)
		return key, err
	})
	if o.Home != "" {
		if n.home, err = filepath.Abs(o.Home); err != nil {
			return err
		}
	}
	switch {
	case o.Store != nil:
	case o.Home == "":
		n.store = storage.NewMemory()
	default:
		n.store, err = storage.Open(filepath.Join(n.home, "store"))
	}
	return err
}

func (n *Node) openRadios(given []radio.Radio) (err error) {
	var network *private.Network
	if n.settings.IsPrivate() && len(n.settings.Radios)+len(given) > 0 {
		key, err := n.settings.ReadNetworkKey()
		if err == nil {
			network, err = private.NewNetwork(key)
		}
		if err != nil {
			return err
		}
	}
	var wrapped, named []radio.Radio
	for _, r := range given {
		if info := r.Info(); info.MTU < messages.MinMTU {
			return fmt.Errorf("radio %s has an MTU of %d; passby needs %d", info.Name, info.MTU, messages.MinMTU)
		}
		if network != nil {
			if r, err = network.Wrap(r); err != nil {
				return err
			}
		}
		wrapped = append(wrapped, r)
	}
	if len(n.settings.Radios) > 0 {
		if named, err = drivers.Open(n.settings.Radios, n.settings.Fault, network); err != nil {
			return err
		}
	}
	for i, r := range append(named, wrapped...) {
		p := &station{index: i, driver: r, info: r.Info()}
		p.isDown.Store(p.info.Down != "")
		n.stations = append(n.stations, p)
	}
	return nil
}

// Close stops the radios, saves what has been received, and stops the actors.
// It may be called more than once.
func (n *Node) Close() error { return n.close() }

func (n *Node) shutDown() error {
	var radios []radio.Radio
	for _, p := range n.stations {
		radios = append(radios, p.driver)
	}
	err := closeRadios(radios)
	n.ongoing(context.Background(), true)
	n.drain()
	n.cancel(ErrClosed)
	n.tree.Stop()
	n.events.close()
	return errors.Join(err, n.closeStore())
}

// drain waits for all that has been received to reach the store, since stopping an actor drops what
// waits in its mailbox. A hung disk must not hang the exit, so drain gives up in the end.
func (n *Node) drain() {
	ctx, cancel := n.tree.Stage.WithTimeout(context.Background(), drainTime)
	defer cancel()
	ask := make(drainTransfers, 1)
	n.intake.Send(ask)
	transfers, _ := stage.Await(ctx, n.tree.Stage, ask)
	for _, drained := range transfers {
		_, _ = stage.Await(ctx, n.tree.Stage, drained)
	}
	written := make(barrier)
	n.writer.Send(written)
	_, _ = stage.Await(ctx, n.tree.Stage, written)
}

func (n *Node) closeStore() error {
	if n.ownsStore {
		return n.store.Close()
	}
	return n.store.Flush()
}

func closeRadios(radios []radio.Radio) (err error) {
	for _, r := range radios {
		err = errors.Join(err, r.Close())
	}
	return err
}

// PublicKey returns the key that this node publishes with, which is made on first use.
func (n *Node) PublicKey() (messages.PublicKey, error) {
	key, err := n.key()
	if err != nil {
		return messages.PublicKey{}, err
	}
	return messages.PublicKeyOf(key), nil
}
