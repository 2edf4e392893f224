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

	"go.yaml.in/yaml/v3"

	"github.com/passby-net/passby/internal/scenario"
	"github.com/passby-net/passby/internal/trace"
	"github.com/passby-net/passby/internal/yamlfile"
)

const (
	// maxRuns keeps the curves of all runs within a gigabyte.
	maxRuns = 100_000
	// maxReplays keeps a report to a few megabytes.
	maxReplays = 6
	// everyNode stands for each of a scenario's nodes in turn, as values of source.
	everyNode = "*"
)

// An Axis is a key of the scenario, and the values that it takes.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// NewAxis checks the key and each value, and gives them their usual spelling.
func NewAxis(key string, values []string) (Axis, error) {
	s, plain := scenario.Default(), strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key)), "-", "_")
	if _, err := s.Get(key); err != nil {
		return Axis{}, err
	}
	keys := scenario.Keys()
	a := Axis{Key: keys[slices.IndexFunc(keys, func(k scenario.Key) bool { return k.Name == plain || k.Short() == plain })].Name}
	if slices.Contains([]string{"seed", "runs", "replay"}, a.Key) {
		return a, fmt.Errorf("%s cannot be varied, since every point has the same runs and seeds: give it one value", a.Key)
	}
	for _, value := range values {
		if strings.TrimSpace(value) == "" {
			return a, fmt.Errorf("%s has an empty value: remove it", a.Key)
		}
		if err := s.Set(a.Key, value); err != nil {
			return a, err
		}
		if value, _ = s.Get(a.Key); slices.Contains(a.Values, value) {
			return a, fmt.Errorf("%s has the value %s twice: keep one", a.Key, value)
		}
		a.Values = append(a.Values, value)
	}
	if len(a.Values) == 0 {
		return a, fmt.Errorf("%s has no values: list them, as in [100, 250]", a.Key)
	}
	return a, nil
}

// ParseAxis reads KEY=A,B,C.
func ParseAxis(text string) (Axis, error) {
	key, values, found := strings.Cut(text, "=")
	if !found {
		return Axis{}, fmt.Errorf("%q has no values: write it like nodes=100,250,500", text)
	}
	return NewAxis(key, strings.Split(values, ","))
}

// A Design is a scenario with the keys to vary.
type Design struct {
	Base scenario.Scenario
	Axes []Axis
}

// ReadDesign reads a scenario file, which may have a section named sweep.
func ReadDesign(path string) (d Design, err error) {
	raw, err := scenario.ReadFile(path)
	if err != nil {
		return d, err
	}
	d.Base, err = scenario.Parse(path, raw, scenario.Sections{"sweep": func(section *yaml.Node) error {
		if section.Kind != yaml.MappingNode {
			return fmt.Errorf("%s:%d: sweep takes keys of its own: indent them below it, as in \"nodes: [100, 250]\"", path, section.Line)
		}
		for pair := range slices.Chunk(section.Content, 2) {
			if err := d.readAxis(path, pair[0].Value, pair[1]); err != nil {
				return fmt.Errorf("%s:%d: sweep: %w", path, pair[0].Line, err)
			}
		}
		return nil
	}})
	return d, err
}

func (d *Design) readAxis(path, key string, list *yaml.Node) error {
	const separator = "\x00" // no YAML file holds it
	text, err := yamlfile.Text(list, true, separator)
	if err != nil {
		return fmt.Errorf("%s takes a list of values, as in [100, 250]; name a nested key like faults.loss", key)
	}
	values := strings.Split(text, separator)
	if strings.EqualFold(key, "trace") {
		for i := range values {
			values[i] = besideFile(path, values[i])
		}
	}
	a, err := NewAxis(key, values)
	if err != nil {
		return err
	}
	if d.Fix(a.Key) {
		return fmt.Errorf("%s is varied twice: keep one", a.Key)
	}
	d.Axes = append(d.Axes, a)
	return nil
}

// Fix stops varying a key, and reports whether it was varied.
func (d *Design) Fix(key string) bool {
	n := len(d.Axes)
	d.Axes = slices.DeleteFunc(d.Axes, func(a Axis) bool { return a.Key == key })
	return len(d.Axes) < n
}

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
	// Key names all that decides its runs but the seed, and Replay is how many snapshots its first run keeps.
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
		if point.Key = key(*s, version, content); i < maxReplays {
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
