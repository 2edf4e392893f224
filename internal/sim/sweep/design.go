package sweep

import (
	"fmt"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/passby-net/passby/internal/base/yamlfile"
	"github.com/passby-net/passby/internal/sim/scenario"
)

// An Axis is a key of the scenario, and the values that it takes.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// newAxis checks the key and each value, and gives them their usual spelling.
func newAxis(key string, values []string) (Axis, error) {
	k, err := scenario.KeyNamed(key)
	if err != nil {
		return Axis{}, err
	}
	s, a := scenario.Default(), Axis{Key: k.Name}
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
	return newAxis(key, strings.Split(values, ","))
}

// A Design is a scenario with the keys to vary.
type Design struct {
	Base scenario.Scenario
	Axes []Axis
}

// ReadDesign reads a scenario file, which may have a section named sweep.
func ReadDesign(path string) (d Design, err error) {
	d.Base, err = scenario.Read(path, scenario.Sections{"sweep": func(section *yaml.Node) error {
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
			values[i] = scenario.Beside(path, values[i])
		}
	}
	a, err := newAxis(key, values)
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
