// Package sweep runs a scenario many times, with any of its keys varied, and
// sums the runs up. A run is named by its scenario and seed alone, so the result
// is the same on any number of cores or machines, and after any interruption.
package sweep

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/passby-net/passby/internal/sim/scenario"
	"github.com/passby-net/passby/internal/sim/trace"
)

const (
	// maxRuns keeps the curves of all runs within a gigabyte.
	maxRuns = 100_000
	// maxReplays keeps a report to a few megabytes.
	maxReplays = 6
	// everyNode stands for each of a scenario's nodes in turn, as values of source.
	everyNode = "*"
)

// A Plan lists every run of a sweep. As JSON it is all that a merge needs.
type Plan struct {
	Format   int     `json:"format"`
	Version  string  `json:"version"`  // of passby
	Scenario string  `json:"scenario"` // as a file that runs it again
	Axes     []Axis  `json:"axes"`
	Seed     uint64  `json:"seed"`
	Runs     int     `json:"runs"` // of each point
	Points   []Point `json:"points"`
	// Notes say how traces were read, and which keys had no effect.
	Notes []string `json:"notes"`
}

// A Point is one combination of values.
type Point struct {
	Values []string `json:"values"`
	// Key is a digest of all that decides the runs, apart from the seed. Replay is how many snapshots its first run keeps.
	Key    string `json:"key"`
	Replay int    `json:"replay"`

	scenario scenario.Scenario
}

// Plan reads each trace once, and checks every point before any is run. The first axis varies slowest.
func (d Design) Plan(version string) (*Plan, error) {
	p := &Plan{Format: planFormat, Version: version, Axes: append([]Axis{}, d.Axes...), Seed: d.Base.Seed, Runs: d.Base.Runs, Notes: []string{}}
	traces := library{plan: p, loaded: map[edition]loaded{}}
	p.Points = []Point{{Values: []string{}, scenario: d.Base}}
	for i := range p.Axes {
		if err := p.cross(&p.Axes[i], traces); err != nil {
			return nil, err
		}
	}
	if len(p.Points)*p.Runs > maxRuns {
		return nil, errTooMany
	}
	var unused []string
	for i := range p.Points {
		point := &p.Points[i]
		s := &point.scenario
		content, err := traces.load(s)
		if err == nil {
			err = s.Validate()
		}
		if err != nil {
			return nil, p.at(*point, err)
		}
		point.Key = key(*s, version, content)
		if i < maxReplays {
			point.Replay = s.Replay
		}
		unused = append(unused, s.Unused()...)
	}
	p.noteUnused(unused)
	p.Scenario = p.yaml(d.Base)
	return p, nil
}

var errTooMany = fmt.Errorf("the sweep has over %d runs: lower runs, or split it", maxRuns)

// cross makes a point of each point so far and each value of a.
func (p *Plan) cross(a *Axis, traces library) error {
	if a.Key == "source" && slices.Equal(a.Values, []string{everyNode}) {
		s := p.Points[0].scenario
		if _, err := traces.load(&s); err != nil {
			return err
		}
		if s.Loaded == nil {
			return errors.New("source=* stands for each node of a trace: give a trace, or use runs, which picks a source for each")
		}
		a.Values = s.Loaded.Names
	}
	if len(p.Points)*len(a.Values) > maxRuns {
		return errTooMany
	}
	var crossed []Point
	for _, point := range p.Points {
		for _, value := range a.Values {
			s := point.scenario
			if err := s.Set(a.Key, value); err != nil {
				return err
			}
			crossed = append(crossed, Point{Values: append(slices.Clone(point.Values), value), scenario: s})
		}
	}
	p.Points = crossed
	return nil
}

// at says which point an error is about.
func (p *Plan) at(point Point, err error) error {
	if len(p.Axes) == 0 {
		return err
	}
	return fmt.Errorf("with %s: %w", Label(p.Axes, point.Values), err)
}

// Label names a point for people.
func Label(axes []Axis, values []string) string {
	var parts []string
	for i, a := range axes {
		parts = append(parts, a.Key+"="+values[i])
	}
	return strings.Join(parts, ", ")
}

// noteUnused tells of the keys that no point uses. A varied key counts as unused at its default too.
func (p *Plan) noteUnused(unused []string) {
	counts, usual := map[string]int{}, scenario.Default()
	for _, name := range unused {
		counts[name]++
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(unused))) {
		plain, _ := usual.Get(name)
		for _, point := range p.Points {
			if value, _ := point.scenario.Get(name); value == plain {
				counts[name]++
			}
		}
		if counts[name] == len(p.Points) {
			p.Notes = append(p.Notes, name+" has no effect on this scenario.")
		}
	}
}

// yaml writes the keys that any point uses.
func (p *Plan) yaml(base scenario.Scenario) string {
	text := base.YAML()
	if slices.ContainsFunc(p.Axes, func(a Axis) bool {
		return slices.Contains([]string{"engine", "mobility", "trace"}, a.Key) || strings.HasPrefix(a.Key, "faults.")
	}) {
		for _, name := range base.Unused() {
			value, _ := base.Get(name)
			text += fmt.Sprintf("%s: %q\n", name, value)
		}
	}
	if len(p.Axes) > 0 {
		text += "sweep:\n"
	}
	for _, a := range p.Axes {
		text += fmt.Sprintf("  %s: [", a.Key)
		for i, value := range a.Values {
			text += fmt.Sprintf("%s%q", strings.Repeat(", ", min(i, 1)), value)
		}
		text += "]\n"
	}
	return text
}

// key names a trace by its content, so that machines may keep it under different paths.
func key(s scenario.Scenario, version, content string) string {
	s.Seed, s.Runs, s.Replay, s.Trace, s.TraceOptions = 0, 1, 0, "", trace.Options{}
	return digest(version, s.YAML(), content)
}

func digest(parts ...string) string {
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return hex.EncodeToString(sum[:8])
}
