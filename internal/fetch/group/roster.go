package group

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/passby-net/passby/internal/engine/pace"
)

const (
	// A member is gone after goneAfter of its records have failed to come.
	goneAfter = 12
	// Without a number to wait for, members gather for gatherFor intervals, and
	// until no new member has come for gatherQuiet intervals.
	gatherFor, gatherQuiet = 10, 3
	// meetFor is the intervals that a new sender has to become a member.
	meetFor = 5
	// maxPeers bounds the records kept, those of the departed included.
	maxPeers = 4 * MaxMembers
)

// A sender is a node in range whose messages the key opens.
type sender struct {
	firstAt, lastAt time.Time
	// proven says that the sender has named this member's id, which is new. Until then it may be a recording.
	proven bool
}

// A peer is another member, near or far.
type peer struct {
	*record
	freshAt time.Time
	relays  overheard // of this record
}

// A roster is who is in the group, and what each member last said of itself.
type roster struct {
	self     *record
	byteTime time.Duration
	senders  map[ID]*sender
	peers    map[ID]*peer

	// These are as of the last survey.
	members      []*record // in the order of their ids, with this one
	topology     topology
	held         set // the pieces that any member has
	heldByOthers set

	startedAt, grewAt time.Time
	gathered          bool
	progressAt        time.Time // when any member last gained anything
}

func newRoster(now time.Time, self *record, byteTime time.Duration) *roster {
	return &roster{
		self: self, byteTime: byteTime, senders: map[ID]*sender{}, peers: map[ID]*peer{},
		startedAt: now, grewAt: now, progressAt: now,
	}
}

// interval is the time between a member's records: 200 ms, or what keeps a
// large group, or one on a slow radio, to about a tenth of the air.
func (r *roster) interval() time.Duration {
	const usual, recordLen = 200 * time.Millisecond, 200
	n := time.Duration(max(len(r.members), 2))
	return max(usual, usual*n/12, 10*n*recordLen*r.byteTime)
}

// within reports whether at lies less than that many intervals before now.
func (r *roster) within(now, at time.Time, intervals time.Duration) bool {
	return now.Sub(at) < intervals*r.interval()
}

// hearSender notes who sent a message. It reports whether the sender is new,
// and whether this message proves that the sender is no recording.
func (r *roster) hearSender(now time.Time, from ID, items []item) (added, proved bool) {
	s := r.senders[from]
	if s == nil {
		if len(r.senders) == MaxMembers-1 {
			return false, false
		}
		s, added = &sender{firstAt: now}, true
		r.senders[from] = s
	}
	s.lastAt = now
	if s.proven || len(items) == 0 {
		return added, false
	}
	own, ok := items[0].(*record)
	s.proven = ok && own.id == from && slices.Contains(own.hears, r.self.id)
	return added, s.proven
}

func (r *roster) believes(id ID) bool { return r.senders[id] != nil && r.senders[id].proven }

// hearRecord keeps a record that is newer than the one held. It is urgent if
// it changes the group and some neighbor cannot have heard it.
func (r *roster) hearRecord(now time.Time, from ID, heard *record) (newer, urgent bool) {
	p := r.peers[heard.id]
	if heard.id == r.self.id || p == nil && !r.makeRoom() {
		return false, false
	}
	newer = p == nil || heard.seq > p.seq
	if newer {
		if p == nil || heard.paid > p.paid || heard.have.Count() > p.have.Count() {
			r.progressAt = now
		}
		changesGroup := p == nil || heard.whole != p.whole || heard.left != p.left || len(heard.hears) > len(p.hears)
		urgent = changesGroup && r.hiddenFromNeighbor(from)
		p = &peer{record: heard, freshAt: now}
		r.peers[heard.id] = p
	}
	if heard.seq == p.seq {
		p.relays.add(now, from)
	}
	return newer, urgent
}

// hiddenFromNeighbor reports whether some neighbor does not hear that member.
func (r *roster) hiddenFromNeighbor(id ID) bool {
	return slices.ContainsFunc(r.neighbors(), func(n *record) bool { return n.id != id && !slices.Contains(n.hears, id) })
}

// makeRoom forgets the peer that departed first, if need be, and reports whether another record fits.
func (r *roster) makeRoom() bool {
	if len(r.peers) < maxPeers {
		return true
	}
	oldest := slices.MinFunc(slices.Sorted(maps.Keys(r.peers)), func(a, b ID) int { return r.peers[a].freshAt.Compare(r.peers[b].freshAt) })
	if !r.isMember(oldest) {
		delete(r.peers, oldest)
	}
	return len(r.peers) < maxPeers
}

// excuse keeps a member that was itself stopped for a while from taking the others for gone.
func (r *roster) excuse(now time.Time, stopped time.Duration) {
	for _, s := range r.senders {
		s.lastAt = pace.Sooner(s.lastAt.Add(stopped), now)
	}
	for _, p := range r.peers {
		p.freshAt = pace.Sooner(p.freshAt.Add(stopped), now)
	}
}

// survey finds the members, and what they hold.
func (r *roster) survey(now time.Time) {
	maps.DeleteFunc(r.senders, func(_ ID, s *sender) bool { return !r.within(now, s.lastAt, goneAfter) })
	r.self.hears = slices.Sorted(maps.Keys(r.senders))
	members, links := r.linked(now)
	r.heldByOthers = set{}
	for _, member := range members {
		if !r.isMember(member.id) {
			r.grewAt = now
		}
		if member != r.self && member.edition == r.self.edition {
			r.heldByOthers.InPlaceUnion(&member.have)
		}
	}
	r.members, r.topology, r.held = members, links, *r.heldByOthers.Union(&r.self.have)
	if awaited := r.awaited(); awaited > 0 {
		r.gathered = r.gathered || len(members) >= awaited
	} else {
		r.gathered = r.gathered || !r.within(now, r.startedAt, gatherFor) && !r.within(now, r.grewAt, gatherQuiet)
	}
}

// linked returns the living members that this one can reach over links that work both ways.
func (r *roster) linked(now time.Time) ([]*record, topology) {
	members, links := []*record{r.self}, topology{r.self.id: {}}
	for i := 0; i < len(members); i++ {
		member := members[i]
		for _, id := range member.hears {
			other := r.living(now, id)
			if other == nil || other == member || !slices.Contains(other.hears, member.id) || links[id] == nil && len(members) == MaxMembers {
				continue
			}
			links[member.id] = append(links[member.id], id)
			if links[id] == nil {
				links[id], members = []ID{}, append(members, other)
			}
		}
	}
	slices.SortFunc(members, func(a, b *record) int { return cmp.Compare(a.id, b.id) })
	return members, links
}

// living returns a member's record, or nil if that member has left or fallen silent.
func (r *roster) living(now time.Time, id ID) *record {
	if id == r.self.id {
		return r.self
	}
	if p := r.peers[id]; p != nil && !p.left && r.within(now, p.freshAt, goneAfter) {
		return p.record
	}
	return nil
}

// awaited returns the most members that anyone waits for.
func (r *roster) awaited() int {
	most := r.self.peers
	for _, member := range r.members {
		most = max(most, member.peers)
	}
	return most
}

func (r *roster) isMember(id ID) bool { return r.topology[id] != nil }

func (r *roster) anyMember(is func(*record) bool) bool { return slices.ContainsFunc(r.members, is) }

// current reports whether a record speaks of this member's edition and epoch.
func (r *roster) current(other *record) bool {
	return other.edition == r.self.edition && other.plan.epoch == r.self.plan.epoch
}

// needed reports whether another member lacks the file.
func (r *roster) needed() bool {
	return r.anyMember(func(member *record) bool { return !member.whole && member != r.self })
}

// meeting reports whether a newcomer has been heard, and is not yet a member.
func (r *roster) meeting(now time.Time) bool {
	for id, s := range r.senders {
		if r.peers[id] == nil && r.within(now, s.firstAt, meetFor) {
			return true
		}
	}
	return false
}

// neighbors returns the records of the members in range.
func (r *roster) neighbors() (near []*record) {
	for _, id := range r.topology[r.self.id] {
		near = append(near, r.peers[id].record)
	}
	return near
}

// unheld returns those of the file's pieces that no member holds.
func (r *roster) unheld(pieces int) *set { return firstN(pieces).Difference(&r.held) }
