package actors

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"

	"github.com/passby-net/passby/internal/link/faultspec"
)

// sabotageable lists the actors that a fault spec can name.
var sabotageable = []string{
	"beacon", "catalog", "exporter", "fetcher", "intake", "joiner", "neighbor", "publisher", "push queue", "radio",
	"store flusher", "store janitor", "store reader", "store writer", "transfer", "transmitter", "watcher",
}

// A saboteur makes actors panic, as a fault spec says. It leaves alone a Node that is still starting.
type saboteur struct {
	mu     sync.Mutex
	chance float64
	actor  string // empty: any
	rng    *rand.Rand
	armed  bool
}

// newSaboteur returns nil if the spec asks for no crashes.
func newSaboteur(text string) (*saboteur, error) {
	spec, err := faultspec.Parse(text)
	if err != nil || spec.Crash == 0 {
		return nil, err
	}
	s := &saboteur{chance: spec.Crash, actor: strings.ReplaceAll(spec.Actor, "-", " ")}
	if s.actor != "" && !slices.Contains(sabotageable, s.actor) {
		names := strings.ReplaceAll(strings.Join(sabotageable, ","), " ", "-")
		return nil, fmt.Errorf("fault %q: there is no actor %q; give one of %s", text, spec.Actor, strings.ReplaceAll(names, ",", ", "))
	}
	if !spec.HasSeed {
		spec.Seed = rand.Uint64()
	}
	s.rng = rand.New(rand.NewPCG(spec.Seed, 0))
	return s, nil
}

func (s *saboteur) arm() {
	if s != nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.armed = true
	}
}

func (s *saboteur) strikes(actor string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.armed && (s.actor == "" || s.actor == actor) && s.rng.Float64() < s.chance
}
