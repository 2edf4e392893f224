package protocol

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
	"github.com/passby-net/passby/internal/sim/rogue"
	"github.com/passby-net/passby/internal/sim/world"
	"github.com/passby-net/passby/messages"
	"github.com/passby-net/passby/radio"
)

// besides returns how long a file takes beside a rogue, if there is one. That
// sends wrong blocks as fast as the source alone sends right ones, and else 400 frames a second.
func besides(t *testing.T, model air.Model, r *rogue.Rogue) time.Duration {
	s := newScene(t, 1, model)
	source := s.host()
	decoy := s.RandomBytes(4 * MB)
	s.put(source, "other", "decoy", decoy)
	receiver := s.subscribers(1, s.publish(source, "c", 1, 4*MB))[0]
	if r != nil {
		for f, err := range source.Store.Files(messages.Ticket{Publisher: messages.PublicKeyOf(source.Key), Name: "other"}.Channel().Tag()) {
			s.must(err)
			if r.Trick == rogue.Greedy && !f.Latest.Deleted {
				r.Contents = append(r.Contents, f.Latest.Content.Tag())
			}
		}
		link, to := s.NewHost(s.air).Radios()[0], radio.Broadcast
		if model == air.WiFi { // the way that the source sends
			to = receiver.Addr()
		}
		send := func() {
			if data := r.Next(s.Now()); data != nil {
				s.must(link.Send([]radio.Frame{{Data: data, Peer: to}}))
			}
		}
		s.air.Watch(func(tx world.Transmission, _ messages.Frame) {
			if tx.From == source || tx.From == receiver {
				r.Hear(tx.Data)
			}
		})
		every := 2500 * time.Microsecond
		if r.Trick == rogue.WrongBlocks {
			every = time.Duration(air.UDPPayload / model.Limit(0, 1) * float64(time.Second))
		}
		var tick func()
		tick = func() { send(); s.AfterFunc(every, tick) }
		tick()
	}
	s.air.Everyone(0.1)
	return s.finish(time.Minute, receiver)
}

func TestHonestTransferCompletesBesideARogue(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	usual := besides(t, air.Flat, nil)
	costly := []rogue.Trick{rogue.Greedy, rogue.OddSizes, rogue.Unfinished}
	for _, trick := range rogue.Tricks {
		for _, guise := range rogue.Guises {
			if guise != rogue.Own && slices.Contains([]rogue.Trick{rogue.Junk, rogue.Replay}, trick) { // they have no id of their own
				continue
			}
			t.Run(fmt.Sprint(trick, " under ", guise), func(t *testing.T) {
				if guise != rogue.Own {
					testsize.SkipUnlessFull(t)
				}
				t.Parallel()
				took := besides(t, air.Flat, rogue.New(trick, guise, air.UDPPayload, 1))
				most := 4.0
				if slices.Contains(costly, trick) {
					most = 9
				}
				newScene(t, 1, air.Flat).atMost("time over the usual", float64(took)/float64(usual), most)
			})
		}
	}
}

func TestWrongBlocksByUnicast(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	usual := besides(t, air.WiFi, nil)
	for _, guise := range rogue.Guises {
		took := besides(t, air.WiFi, rogue.New(rogue.WrongBlocks, guise, air.UDPPayload, 1))
		newScene(t, 1, air.WiFi).atMost("time over the usual, under "+string(guise), float64(took)/float64(usual), 3.3)
	}
}

func TestMadeUpSendersGetFewActors(t *testing.T) {
	t.Parallel()
	s := newScene(t, 1, air.Flat)
	victim, link := s.host(), s.NewHost(s.air).Radios()[0]
	s.air.Everyone(0)
	s.Run(ms)
	r, idle := rogue.New(rogue.Mute, rogue.Fresh, air.UDPPayload, 1), victim.Counters().Actors
	for range 5000 {
		s.must(link.Send([]radio.Frame{{Data: r.Next(s.Now())}}))
		s.Run(ms)
	}
	s.atMost("more actors", float64(victim.Counters().Actors-idle), config.MaxStrangers)
	source := s.host()
	s.subscribe(victim, s.publish(source, "c", 1, 100*kB))
	took, _ := s.RunUntil(time.Minute, ms, func() bool {
		s.must(link.Send([]radio.Frame{{Data: r.Next(s.Now())}}))
		return s.progress(victim).Complete
	})
	s.atMost("seconds for a newcomer's file", took.Seconds(), 3.5)
}

func TestAnAddressThatHasNotAnsweredGetsLittle(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	source, third := s.host(), s.NewHost(s.air)
	honest := s.subscribers(1, s.publish(source, "c", 1, 20*MB))[0]
	s.air.Everyone(0)
	// The forger hears all that is broadcast, and sends as the third party.
	forger, r := third.Radios()[0], rogue.New(rogue.Greedy, rogue.Own, air.UDPPayload, 1)
	var forged, reflected, unicast int
	s.air.Watch(func(tx world.Transmission, _ messages.Frame) {
		switch {
		case tx.From == third:
			forged += len(tx.Data)
		case tx.To == third:
			reflected += len(tx.Data)
		case tx.To == honest:
			unicast += len(tx.Data)
			fallthrough
		default:
			r.Hear(tx.Data)
		}
	})
	s.Run(300 * ms)
	for i := range 300 {
		claims := messages.Frame{Sender: 1, Messages: []messages.Message{
			&messages.Probe{Reply: true, Token: uint32(i)}, &messages.Probe{}, &messages.Probe{}, &messages.Probe{},
		}}
		s.must(forger.Send([]radio.Frame{{Data: r.Next(s.Now())}, {Data: claims.Append(nil), Peer: source.Addr()}}))
		s.Run(10 * ms)
	}
	s.atLeast("bytes by unicast to the honest receiver", float64(unicast), 500*kB)
	s.atMost("bytes to the third party for each forged byte", float64(reflected)/float64(forged), 0.2)
	s.finish(time.Minute, honest)
}

func TestACarrierTakesOnlySoManyCertificates(t *testing.T) {
	testsize.SkipUnlessFull(t)
	t.Parallel()
	s := newScene(t, 1, air.WiFi)
	carrier, link := s.host(func(h *world.Host) { h.Config.Carry = MB }), s.NewHost(s.air).Radios()[0]
	s.air.Everyone(0)
	stranger, room := s.NewHost(), air.UDPPayload-messages.FrameOverhead
	ticket := messages.Ticket{Publisher: messages.PublicKeyOf(stranger.Key), Name: "endless"}
	send := func(said ...messages.Message) {
		for _, m := range said {
			s.must(link.Send([]radio.Frame{{Data: messages.Frame{Sender: 7, Messages: []messages.Message{m}}.Append(nil), Peer: carrier.Addr()}}))
		}
		s.Run(5 * ms)
	}
	listing := &messages.Certificate{Version: 1, Modified: s.Now()}
	s.must(listing.SignListing(stranger.Key, ticket.Name))
	send(listing, &messages.Wishes{Channels: []messages.ChannelTag{ticket.Channel().Tag()}})
	const each = 12_000
	for i := range config.MaxCarriedCertificateBytes/each + 100 {
		cert := &messages.Certificate{
			Path: fmt.Sprintf("%04000d", i), Version: 1, Modified: s.Now(), Deleted: true, Details: map[string]string{"title": fmt.Sprintf("%08000d", i)},
		}
		s.must(cert.Sign(stranger.Key, ticket.Name))
		send(cert.Fit(room)...)
	}
	held := 0
	for f, err := range carrier.Store.Files(ticket.Channel().Tag()) {
		s.must(err)
		held += messages.Len(f.Latest)
	}
	s.atLeast("bytes of certificates", float64(held), config.MaxCarriedCertificateBytes-2*each)
	s.atMost("bytes of certificates", float64(held), config.MaxCarriedCertificateBytes)
}
