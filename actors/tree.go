package actors

import "github.com/passby-net/passby/internal/actorsys/stage"

// An Actor is one actor of a Node's supervision tree.
type Actor struct {
	Name     string  `json:"name"`            // its kind: radio, neighbor, transfer and so on
	Label    string  `json:"label,omitempty"` // which one of that kind
	Restarts int64   `json:"restarts"`        // since its supervisor last started
	Waiting  int     `json:"waiting"`         // messages in its mailbox
	Children []Actor `json:"children,omitempty"`
}

// Actors returns the supervision tree as it is now, even if an actor hangs.
func (n *Node) Actors() Actor { return actorOf(n.tree.Outline()) }

func actorOf(o stage.Outline) Actor {
	a := Actor{Name: o.Name, Label: o.Label, Restarts: o.Restarts, Waiting: o.Waiting}
	for _, child := range o.Children {
		a.Children = append(a.Children, actorOf(child))
	}
	return a
}
