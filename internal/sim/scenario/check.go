package scenario

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/messages"
)

const (
	maxFileBytes = 1 << 20
	maxRuns      = 1_000_000
	maxReplay    = 2000
	maxNodes     = 1_000_000
	maxDuration  = 10 * 365 * 24 * time.Hour
	maxMetres    = 10_000_000
	maxRate      = 100_000_000_000
	minSpeed     = 0.01 // random trips at speeds down to 0 have no steady state
	maxSpeed     = 1000
	maxSize      = 1 << 40
	maxChunkSize = 1 << 30

	// These keep a run within a few gigabytes.
	maxChunks     = 1 << 20
	maxNodeChunks = 1 << 28
	maxFrameNodes = 20_000
	maxLinks      = 20_000_000
	maxFrameLinks = 500_000
	maxFrameSize  = 1 << 30
	// minCrashEvery leaves a node the time to start.
	minCrashEvery = 100 * time.Millisecond
)

// A conflict is a value that does not go with the others. Its keys let the reader name a line.
type conflict struct {
	keys []string
	text string
}

func (c *conflict) Error() string { return c.text }

func newConflict(keys []string, format string, args ...any) error {
	return &conflict{keys, fmt.Sprintf(format, args...)}
}

// Validate names the first value that is out of bounds, or does not go with the
// others, and its line if it came from a file. What depends on a trace is checked once that is loaded.
func (s Scenario) Validate() error {
	var scratch Scenario
	read := scratch.keys()
	for i, k := range s.keys() {
		if err := read[i].set(k.get()); err != nil {
			return fmt.Errorf("%s: %w", k.Name, err)
		}
		if got, want := k.get(), read[i].get(); got != want {
			return fmt.Errorf("%s: write %q as %q", k.Name, got, want)
		}
	}
	for _, check := range []func() error{s.checkContent, s.checkFaults, s.checkEngine, s.checkAir, s.checkMovement, s.checkNodes} {
		if err := check(); err != nil {
			return s.origins.locate(&s, err)
		}
	}
	return nil
}

func (s Scenario) checkContent() error {
	switch chunks := s.Chunks(); {
	case chunks > maxChunks:
		return newConflict([]string{"chunk_size", "size"}, "the file has %d chunks, and the most is %d: raise chunk_size", chunks, maxChunks)
	case s.Dispersion > chunks:
		return newConflict([]string{"dispersion"}, "%d chunks cannot be dealt out over %d nodes: lower dispersion or chunk_size", chunks, s.Dispersion)
	case s.Dispersion > 1 && s.RelayWhole && s.Engine == Contact:
		return newConflict([]string{"relay_whole", "dispersion"}, "with dispersion no node begins with the whole file, so under relay_whole nothing would move: drop one of them")
	}
	return nil
}

func (s Scenario) checkFaults() error {
	switch f, burst := s.Faults, []string{"faults.burst"}; {
	case f.Burst > 0 && f.Burst < 1:
		return newConflict(burst, "a burst is at least 1 frame: raise faults.burst, or make it 0")
	case f.Burst > 0 && f.Loss > f.Burst/(f.Burst+1):
		return newConflict(burst, "bursts of %g frames cannot lose more than %.3g of all: raise faults.burst, or lower faults.loss", f.Burst, f.Burst/(f.Burst+1))
	case f.CrashEvery > 0 && f.CrashEvery < minCrashEvery:
		return newConflict([]string{"faults.crash_every"}, "faults.crash_every is under %s: raise it, or make it 0", minCrashEvery)
	}
	return nil
}

func (s Scenario) checkEngine() error {
	switch {
	case s.Engine != Frame:
	case s.Strategy == Oracle:
		return newConflict([]string{"strategy", "engine"}, "no real node can know what the oracle does: use the contact engine, or another strategy")
	case s.ChunkSize > messages.MaxChunkSize:
		return newConflict([]string{"chunk_size"}, "real chunks are at most %s: lower chunk_size, or use the contact engine", units.ExactSize(messages.MaxChunkSize))
	case s.Size > maxFrameSize:
		return newConflict([]string{"size"}, "the frame engine keeps the file in memory, up to %s: lower size, or use the contact engine", units.ExactSize(maxFrameSize))
	}
	return nil
}

func (s Scenario) checkMovement() error {
	if s.traced() {
		return nil
	}
	switch {
	case s.Mobility == StreetGrid && s.Block > min(s.Width, s.Height):
		return newConflict([]string{"block", "area"}, "a block of %g m does not fit the area: lower block, or raise area", s.Block)
	case s.Mobility == DriveBy && s.Source != "":
		return newConflict([]string{"source"}, "the source of a drive-by is the node that stands still: leave source out")
	}
	return nil
}

func (s Scenario) checkNodes() error {
	if s.Trace != "" && s.Loaded == nil {
		return nil
	}
	if _, err := s.FirstSource(); err != nil {
		return err
	}
	holders, nodes, radios := s.Sources*s.Dispersion, s.Population(), s.Radios()
	switch {
	case nodes < 2:
		return newConflict([]string{"trace"}, "the trace has fewer than two nodes, so nothing can spread: give another")
	case holders > nodes:
		return newConflict([]string{"sources", "dispersion", "nodes"}, "sources times dispersion is %d, but there are only %d nodes: lower one of them", holders, nodes)
	case holders+s.Faults.Corrupters > radios:
		return newConflict([]string{"faults.corrupters"}, "only %d nodes with a radio are not sources: lower faults.corrupters", radios-holders)
	case s.Dispersion == 1 && holders < nodes && holders+s.Faults.Corrupters == radios:
		return newConflict([]string{"penetration", "faults.corrupters"},
			"every node with a radio is a source or corrupts, so nothing can spread: raise penetration, or lower faults.corrupters")
	case radios*s.Chunks() > maxNodeChunks:
		return newConflict([]string{"chunk_size", "size", "nodes"}, "%d nodes times %d chunks is over %d: raise chunk_size, or lower nodes", radios, s.Chunks(), maxNodeChunks)
	case s.Engine == Frame && radios > maxFrameNodes:
		return newConflict([]string{"nodes", "engine"}, "the frame engine runs at most %d nodes: lower nodes or penetration, or use the contact engine", maxFrameNodes)
	}
	return s.checkDensity()
}

func (s Scenario) checkDensity() error {
	if s.traced() || s.Mobility == DriveBy {
		return nil
	}
	n, most := float64(s.Radios()), maxLinks
	if s.Engine == Frame {
		most = maxFrameLinks
	}
	if links := n * n / 2 * min(1, math.Pi*s.Range*s.Range/(s.Width*s.Height)); links > float64(most) {
		return newConflict([]string{"nodes", "range", "area"}, "about %.0f pairs would be within range at once, and the %s engine holds %d: lower nodes or range, or raise area", links, s.Engine, most)
	}
	return nil
}

// FirstSource returns the number of the node that Source names, or -1 if any will do.
func (s Scenario) FirstSource() (int, error) {
	switch {
	case s.Source == "" && s.modelled() && s.Mobility == DriveBy:
		return 0, nil
	case s.Source == "":
		return -1, nil
	case s.Loaded != nil:
		if i := slices.Index(s.Loaded.Names, s.Source); i >= 0 {
			return i, nil
		}
		return 0, newConflict([]string{"source"}, "the trace has no node %q: name one of its own, such as %.40q", s.Source, s.Loaded.Names[:min(3, len(s.Loaded.Names))])
	}
	if i, err := strconv.Atoi(s.Source); err == nil && i >= 0 && i < s.Nodes {
		return i, nil
	}
	return 0, newConflict([]string{"source"}, "source: %q is not a node's number, from 0 to %d", s.Source, s.Nodes-1)
}
