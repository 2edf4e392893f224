package catalog

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/engine/discover"
	"github.com/passby-net/passby/internal/engine/holders"
	"github.com/passby-net/passby/internal/engine/trust"
	"github.com/passby-net/passby/messages"
)

var day0 = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func ticket(publisher byte, name string) messages.Ticket {
	return messages.Ticket{Publisher: messages.PublicKey{publisher}, Name: name}
}

func file(ch *Channel, path string, day int, size int64) *messages.Certificate {
	return &messages.Certificate{Channel: ch.Tag, Path: path, Version: 1, Modified: day0.AddDate(0, 0, day), Content: messages.Content{Size: size}}
}

func listing(t messages.Ticket, unlisted string) *messages.Certificate {
	return &messages.Certificate{Channel: messages.Directory().Tag(), Path: t.String(), Deleted: true, Details: map[string]string{UnlistedDetail: unlisted}}
}

func TestWants(t *testing.T) {
	dated := &messages.Certificate{Path: "a.jpg", Modified: day0, Details: map[string]string{DateDetail: "2031-01-01T00:00:00Z"}}
	plain := &messages.Certificate{Path: "raw/b.jpg", Modified: day0}
	for name, test := range map[string]struct {
		s            Subscription
		dated, plain bool
	}{
		"everything":       {Subscription{}, true, true},
		"include":          {Subscription{Options: Options{Include: []string{"raw/**"}}}, false, true},
		"exclude wins":     {Subscription{Options: Options{Include: []string{"*.jpg"}, Exclude: []string{"raw/**"}}}, true, false},
		"the signed date":  {Subscription{Options: Options{Since: day0.AddDate(0, 1, 0)}}, true, false},
		"since, that day":  {Subscription{Options: Options{Since: day0}}, true, true},
		"all of one's own": {Subscription{Own: true, Options: Options{Exclude: []string{"*"}}}, true, true},
	} {
		if got := [2]bool{test.s.Wants(dated), test.s.Wants(plain)}; got != [2]bool{test.dated, test.plain} {
			t.Errorf("%s: wants %v", name, got)
		}
	}
}

func TestRank(t *testing.T) {
	ch := new(Channel)
	older, newer, absurd := file(ch, "a", 0, 1), file(ch, "b", 1, 1), file(ch, "c", 1e6, 1)
	place := func(order Order, c *messages.Certificate, node messages.SenderID) uint32 {
		return (&Subscription{Options: Options{Order: order}}).Rank(c, node).Place
	}
	switch {
	case place("", older, 1) != 0 || place("", newer, 1) != 0:
		t.Error("plain files have a place, which costs bytes")
	case place(Oldest, older, 1) >= place(Oldest, newer, 1) || place(Oldest, newer, 1) >= place(Oldest, absurd, 1):
		t.Error("the oldest is not first")
	case place(Newest, newer, 1) >= place(Newest, older, 1):
		t.Error("the newest is not first")
	case place(Shuffled, older, 1) == place(Shuffled, older, 2):
		t.Error("two nodes shuffle alike")
	}
	if got := (&Subscription{Carried: true, Options: Options{Priority: 5}}).Rank(older, 1).Priority; got != messages.Spare {
		t.Errorf("a carried file has priority %d", got)
	}
}

func TestJudge(t *testing.T) {
	standing := trust.StandingOf([]trust.Statement{
		{Publisher: messages.PublicKey{1}, Expires: day0.Add(time.Hour)},
		{Publisher: messages.PublicKey{2}}, {Publisher: messages.PublicKey{2}, Revoked: true},
		{Publisher: messages.PublicKey{3}, Expires: day0},
	}, day0)
	if !standing.Expires.Equal(day0.Add(time.Hour)) {
		t.Errorf("the standing lasts until %s", standing.Expires)
	}
	for _, test := range []struct {
		s    Subscription
		want string
	}{
		{Subscription{Ticket: ticket(1, "c"), Collected: "x"}, ""},
		{Subscription{Ticket: ticket(2, "c")}, "its publisher has been revoked"},
		{Subscription{Ticket: ticket(2, "c"), Own: true}, ""},
		{Subscription{Ticket: ticket(3, "c"), Collected: "x"}, "its publisher is no longer certified"},
		{Subscription{Ticket: ticket(3, "c")}, ""},
	} {
		ch := Channel{Subscription: test.s}
		if changed := ch.Judge(standing); ch.Blocked != test.want || changed != (test.want != "") || ch.Judge(standing) {
			t.Errorf("%+v: blocked %q, changed %t", test.s, ch.Blocked, changed)
		}
	}
}

func TestNamesAndTheLimitOnChannels(t *testing.T) {
	all := Channels{}
	chosen, carried := all.Put(Subscription{Ticket: ticket(1, "c")}), all.Put(Subscription{Ticket: ticket(2, "c"), Carried: true})
	if !slices.Equal(all.Named("c"), []*Channel{chosen}) || !slices.Equal(all.Named(carried.Ticket.String()), []*Channel{carried}) || all.Named("d") != nil {
		t.Errorf("the name finds %v", all.Named("c"))
	}
	if err := errors.Join(all.RoomFor(Subscription{Ticket: ticket(3, "c")}, 2), all.RoomFor(chosen.Subscription, 1)); err != nil {
		t.Error(err)
	}
	if err := all.RoomFor(Subscription{Ticket: carried.Ticket}, 1); !errors.Is(err, ErrChannelLimit) {
		t.Errorf("choosing a carried channel beyond the limit: %v", err)
	}
}

func TestTheLimitOnFilesSparesKnownAndReservedPaths(t *testing.T) {
	ch, index := &Channel{Tag: 7}, discover.NewIndex()
	index.Add(ch.Tag)
	for _, path := range []string{"a", messages.SealPath} {
		index.Put(ch.Tag, discover.Entry{Record: file(ch, path, 0, 0).Record()})
	}
	hasRoom := func(path string, limit int) bool { return HasRoomFor(index, file(ch, path, 0, 0), limit) }
	if got := [4]bool{hasRoom("b", 2), hasRoom("b", 1), hasRoom("a", 1), hasRoom(messages.AboutPath, 1)}; got != [4]bool{true, false, true, true} {
		t.Errorf("room: %v", got)
	}
}

func TestACollectionLeavesTheUsersOwnSubscriptionAlone(t *testing.T) {
	all, c, publisher := Channels{}, Collection{"logs", Options{To: "in"}}, trust.Statement{Publisher: messages.PublicKey{1}, Name: "van"}
	s, due := c.Subscription(all, publisher)
	if !due || s.To != filepath.Join("in", "van") || s.Label() != "logs/van" {
		t.Fatalf("%+v, %t", s, due)
	}
	for _, test := range []struct {
		held Subscription
		due  bool
	}{{s, false}, {Subscription{Ticket: s.Ticket}, false}, {Subscription{Ticket: s.Ticket, Carried: true}, true}, {Subscription{Ticket: s.Ticket, Collected: "old"}, true}} {
		all.Put(test.held)
		if _, due := c.Subscription(all, publisher); due != test.due {
			t.Errorf("beside %+v: due %t", test.held, due)
		}
	}
}

func TestACarrierTakesListedChannelsThatWereLatelyWishedFor(t *testing.T) {
	wished, all := ticket(1, "c"), Channels{}
	tags := []messages.ChannelTag{wished.Channel().Tag()}
	c := Carrier{Budget: 1}
	if new(Carrier).Hear(tags) || !c.Hear(tags) || c.Hear(tags) {
		t.Error("a wish is news only once, and only to a carrier")
	}
	restarted := Carrier{Budget: 1}
	restarted.Load(c.Wishes())
	if !restarted.Takes(all, listing(wished, "")) || c.Takes(all, listing(wished, "yes")) || c.Takes(all, listing(ticket(2, "c"), "")) {
		t.Error("it takes the wrong channels")
	}
	all.Put(Subscription{Ticket: wished, Carried: true}).CarryCost = config.MaxCarriedCertificateBytes
	if c.Affords(all, 1) || !c.Affords(all, 0) {
		t.Error("the certificates' budget does not hold")
	}
	for i := range config.MaxCarried {
		c.Hear([]messages.ChannelTag{messages.ChannelTag(i)})
	}
	if c.Keeps(tags[0]) || !c.Keeps(0) {
		t.Error("the oldest wish did not make room")
	}
}

func TestAWisherNamesOnlyWhatItFollowsAndOnlyAFewTimes(t *testing.T) {
	all, w, rng := Channels{}, Wisher{}, rand.New(rand.NewPCG(1, 1))
	followed := all.Put(Subscription{Ticket: ticket(1, "a")})
	all.Put(Subscription{Ticket: ticket(1, "b"), Own: true})
	all.Put(Subscription{Ticket: ticket(1, "c"), Carried: true})
	all.Put(Subscription{Ticket: ticket(1, trust.Channel)})
	for range wishTries {
		if got := w.Wish(holders.Holder{ID: 1}, all, 1400, rng); got == nil || !slices.Equal(got.Channels, []messages.ChannelTag{followed.Tag}) {
			t.Fatalf("wished for %v", got)
		}
	}
	if w.Wish(holders.Holder{ID: 1}, all, 1400, rng) != nil || w.Wish(holders.Holder{ID: 2}, all, 1400, rng) == nil {
		t.Error("the tries are not counted for each carrier")
	}
}

func TestThePlanNamesWhatTheQuotaLeavesOut(t *testing.T) {
	all, p := Channels{}, Planner{Quota: 100}
	own := all.Put(Subscription{Ticket: ticket(1, "own"), Own: true})
	ch := all.Put(Subscription{Ticket: ticket(2, "news"), Options: Options{Keep: 2}})
	p.Changed(ch)
	if p.WantsVersion(ch, file(ch, "new", 3, 1), false) || !p.WantsVersion(ch, file(ch, "new", 3, 1), true) {
		t.Error("a new file does not wait for the plan, or a new version does")
	}
	plan, _ := p.Begin(all, new(Carrier))
	plan.Add(file(own, "mine", 0, 50), true)
	plan.Add(file(ch, "too old", 1, 1), true)
	plan.Add(file(ch, "fits", 2, 40), false)
	plan.Add(file(ch, "too big", 3, 60), false)
	steps, left := plan.Decide()
	want := []Step{{ch, file(ch, "too old", 0, 0).File(), false}, {ch, file(ch, "fits", 0, 0).File(), true}}
	if !slices.Equal(steps, want) || left != 10 || fmt.Sprint(ch.OverQuota, ch.OverQuotaPaths) != "1 [too big]" {
		t.Errorf("steps %v, %d bytes left, over the quota: %q", steps, left, ch.OverQuotaPaths)
	}
	wasStale, _ := p.IsStale()
	p.End(plan, day0)
	if stale, notBefore := p.IsStale(); !wasStale || stale || !notBefore.After(day0) {
		t.Errorf("stale: %t, then %t until %s", wasStale, stale, notBefore)
	}
}

func TestASubscriptionIsStoredAsItWasReleased(t *testing.T) {
	s := Subscription{Ticket: ticket(1, "c"), Options: Options{To: "/in", Keep: 2, Order: Oldest}, Own: true, Watches: []Watch{{"/out", 64}}}
	want := fmt.Sprintf(`{"ticket":%q,"to":"/in","keep":2,"order":"oldest","own":true,"watches":[{"path":"/out","chunk_size":64}]}`, s.Ticket)
	if got, err := json.Marshal(s); err != nil || string(got) != want {
		t.Errorf("got %s (%v)", got, err)
	}
}
