package push

import "github.com/passby-net/passby/messages"

// Takers says how many neighbors are known to lack each of some contents.
type Takers map[messages.ContentTag]int

// Expect replaces the counts of takers. When many nodes send at once, as in a cooperative download,
// few receivers get to send their needs to each sender. Without these counts, a content that all of
// them lack would seem to have so few receivers that unicast pays.
func (q *Queue) Expect(t Takers) { q.takers = t }

// heads returns how many neighbors would keep a broadcast block of o.
func (q *Queue) heads(o *offer) int { return max(len(o.wanters), q.takers[o.tag]) }
