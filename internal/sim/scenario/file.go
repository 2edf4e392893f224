package scenario

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/base/yamlfile"
	"github.com/passby-net/passby/internal/sim/trace"
)

// origins says which line of a file gave each key what value. It does not change once read.
type origins map[string]origin

type origin struct {
	path  string
	line  int
	value string
}

// locate puts a conflict on the line of the first of its keys that still has the file's value.
func (o origins) locate(s *Scenario, err error) error {
	if c, ok := errors.AsType[*conflict](err); ok {
		for _, name := range c.keys {
			if from, found := o[name]; found {
				if value, _ := s.Get(name); value == from.value {
					return fmt.Errorf("%s:%d: %w", from.path, from.line, err)
				}
			}
		}
	}
	return err
}

// Read returns Default with what a file changes. Flags may yet change more, so
// the caller validates it. A trace's path is taken from the file's folder.
func Read(path string, more Sections) (Scenario, error) {
	f, err := os.Open(path)
	if err != nil {
		return Scenario{}, fmt.Errorf("read the scenario: %w", err)
	}
	defer func() { _ = f.Close() }() // it was only read
	raw, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return Scenario{}, fmt.Errorf("read the scenario: %w", err)
	}
	return parse(path, raw, more)
}

// Beside takes a relative path from the folder of a scenario's file.
func Beside(file, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(filepath.Dir(file), path)
}

// Load reads the trace, if there is one and it is not loaded yet, and validates
// the scenario. Loading the trace once saves each run from reading it.
func (s *Scenario) Load() (err error) {
	if s.Trace != "" && s.Loaded == nil {
		if s.Loaded, err = trace.Read(s.Trace, s.TraceOptions); err != nil {
			return err
		}
	}
	return s.Validate()
}

// Sections are top-level keys that the caller reads itself, such as a sweep's.
// An error that a section returns is passed on as it is.
type Sections map[string]func(value *yaml.Node) error

// parse is Read for the bytes of the file at path.
func parse(path string, raw []byte, more Sections) (Scenario, error) {
	if len(raw) > maxFileBytes {
		return Scenario{}, fmt.Errorf("%s is over %s, too large for a scenario; if it is a trace, give it with --trace", path, units.ExactSize(maxFileBytes))
	}
	text, err := trace.Text(raw)
	if err != nil {
		return Scenario{}, fmt.Errorf("%s: %w; save it as UTF-8", path, err)
	}
	pairs, err := yamlfile.Pairs(text)
	if err != nil {
		if kind := strings.ToLower(filepath.Ext(path)); kind != ".yaml" && kind != ".yml" {
			err = fmt.Errorf("%w; if it is a trace, give it with --trace", err)
		}
		return Scenario{}, fmt.Errorf("%s: %w", path, err)
	}
	if len(pairs) == 0 {
		return Scenario{}, fmt.Errorf("%s sets nothing: write one \"key: value\" a line, or leave the file out", path)
	}
	r := reader{Scenario: Default(), path: path, more: more}
	r.origins = origins{}
	if err := r.read("", pairs); err != nil {
		return Scenario{}, err
	}
	return r.Scenario, nil
}

type reader struct {
	Scenario
	path string
	more Sections
}

var sections = []string{"trace_options", "node", "faults"}

func (r *reader) read(prefix string, pairs []*yaml.Node) error {
	for pair := range slices.Chunk(pairs, 2) {
		name, value, line := prefix+strings.ToLower(pair[0].Value), pair[1], pair[0].Line
		if value.Kind == yaml.AliasNode {
			value = value.Alias
		}
		var err error
		switch section := strings.ReplaceAll(name, "-", "_"); {
		case r.more[name] != nil:
			if err = r.at(line, r.claim(name, line, "")); err == nil {
				err = r.more[name](value)
			}
		case !slices.Contains(sections, section):
			err = r.at(line, r.assign(name, line, value))
		case value.Kind == yaml.MappingNode:
			err = r.read(section+".", value.Content)
		case value.ShortTag() != "!!null":
			err = r.at(line, fmt.Errorf("%s takes keys of its own: indent them below it, one \"key: value\" a line", name))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) at(line int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s:%d: %w", r.path, line, err)
}

func (r *reader) claim(name string, line int, value string) error {
	if first, twice := r.origins[name]; twice {
		return fmt.Errorf("%s is already set on line %d: keep one of them", name, first.line)
	}
	r.origins[name] = origin{r.path, line, value}
	return nil
}

func (r *reader) assign(name string, line int, value *yaml.Node) error {
	k, err := r.key(name)
	if err != nil {
		return err
	}
	if value.ShortTag() == "!!null" {
		return fmt.Errorf("%s has no value: give it one, or remove the line", k.Name)
	}
	text, err := yamlfile.Text(value, k.isList, listSeparator)
	text = strings.TrimSpace(text)
	if k.Name == "trace" {
		text = Beside(r.path, text)
	}
	if err == nil {
		err = k.set(text)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", k.Name, err)
	}
	return r.claim(k.Name, line, k.get())
}

// YAML returns every key that has an effect, as a file that Read reads back.
func (s Scenario) YAML() string {
	var out strings.Builder
	section := ""
	for _, k := range s.keys() {
		value := k.get()
		if value == "" || k.applies != nil && !k.applies(&s) {
			continue
		}
		head, _, nested := strings.Cut(k.Name, ".")
		if nested && head != section {
			out.WriteString(head + ":\n")
		}
		section = head
		if nested {
			out.WriteString("  ")
		}
		if value == "null" || value == "Null" || value == "NULL" || strings.Trim(value[:1], plainStart) != "" || strings.Trim(value, plainStart+"-") != "" {
			value = fmt.Sprintf("%q", value)
		}
		fmt.Fprintf(&out, "%s: %s\n", k.Short(), value)
	}
	return out.String()
}

// plainStart is what may begin a value that needs no quotes.
const plainStart = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/_.;"
