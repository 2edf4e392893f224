package trace

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
)

// Read reads the trace at path.
func Read(path string, _ Options) (*Trace, error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := Text(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	t, index := &Trace{Format: "contacts"}, map[string]int32{}
	node := func(name string) int32 {
		if _, known := index[name]; !known {
			index[name], t.Names = int32(len(t.Names)), append(t.Names, name)
		}
		return index[name]
	}
	for i, line := range strings.Split(strings.TrimSpace(text), "\n") {
		var a, b string
		var c Contact
		if _, err := fmt.Sscan(line, &a, &b, &c.Start, &c.End); err != nil {
			return nil, fmt.Errorf("%s:%d: not `a b start end`: %w", path, i+1, err)
		}
		c.A, c.B = min(node(a), node(b)), max(node(a), node(b))
		t.Contacts, t.End = append(t.Contacts, c), max(t.End, c.End)
	}
	slices.SortFunc(t.Contacts, func(a, b Contact) int { return cmp.Compare(a.Start, b.Start) })
	t.Start = t.Contacts[0].Start
	return t, nil
}
