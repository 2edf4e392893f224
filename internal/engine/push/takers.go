package push

import "github.com/passby-net/passby/messages"

// Takers says how many neighbors are known to lack each of some contents.
type Takers map[messages.ContentTag]int

// Expect replaces what is known of takers. Where many nodes send at once, as in
// a cooperative download, few receivers get a word in with each sender, and a
// content that all of them keep would look like one worth sending by unicast.
func (q *Queue) Expect(t Takers) { q.takers = t }

// heads returns how many neighbors would keep a broadcast block of o.
func (q *Queue) heads(o *offer) int { return max(len(o.wanters), q.takers[o.tag]) }
