package stage

import (
	"cmp"
	"maps"
	"slices"
)

// An Outline is one actor of a tree, with those that it supervises.
type Outline struct {
	Name, Label string
	Restarts    int64
	Waiting     int // messages in its mailbox
	Children    []Outline
}

// Label says which of its kind the actor is.
func (c *Context) Label(label string) {
	c.tree.mu.Lock()
	defer c.tree.mu.Unlock()
	c.label = label
}

// Outline returns the top actor. It asks no actor, so it answers even if an actor hangs.
func (t *Tree) Outline() Outline {
	t.mu.Lock()
	defer t.mu.Unlock()
	children := map[*Context][]*Context{}
	for _, c := range slices.SortedFunc(maps.Keys(t.live), func(a, b *Context) int { return cmp.Compare(a.serial, b.serial) }) {
		children[c.parent] = append(children[c.parent], c)
	}
	var below func(*Context) []Outline
	below = func(parent *Context) (all []Outline) {
		for _, c := range children[parent] {
			all = append(all, Outline{c.name, c.label, c.restarts, c.self.waiting(), below(c)})
		}
		return all
	}
	for _, guard := range below(nil) {
		for _, top := range guard.Children {
			return top
		}
	}
	return Outline{}
}

func (t *Tree) enter(c *Context) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.live == nil {
		t.live = map[*Context]struct{}{}
	}
	t.live[c] = struct{}{}
}

func (t *Tree) leave(c *Context) {
	t.mu.Lock()
	defer t.mu.Unlock()
	delete(t.live, c)
}

func (t *Tree) countCrash(c *Context) {
	t.mu.Lock()
	defer t.mu.Unlock()
	c.restarts++
	t.restarts++
}
