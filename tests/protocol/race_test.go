package protocol

import (
	"testing"
	"time"

	"github.com/passby-net/passby/internal/base/testsize"
	"github.com/passby-net/passby/internal/sim/air"
)

// TestRaces runs the races of tests/race on the same model, without the
// machine's noise, against the scores that real processes must reach.
func TestRaces(t *testing.T) {
	testsize.SkipIfQuick(t)
	t.Parallel()
	for _, race := range []struct {
		name                   string
		model                  air.Model
		loss                   float64
		receivers, files, size int
		contact                time.Duration // 0: until done
		score                  float64
	}{
		{"pass-flat", air.Flat, 0.3, 1, 200, 64 * KiB, 2 * time.Second, 0.70},
		{"pass-wifi", air.WiFi, 0.1, 1, 200, 64 * KiB, 2 * time.Second, 0.80},
		{"pair-flat", air.Flat, 0.1, 1, 1, 16 * MB, 0, 0.88},
		{"pair-wifi", air.WiFi, 0.1, 1, 1, 32 * MB, 0, 0.90},
		{"small-wifi", air.WiFi, 0.1, 1, 2000, 4 * KiB, 0, 0.70},
		{"crowd-10", air.Flat, 0.1, 16, 1, 16 * MB, 0, 0.82},
		{"crowd-30", air.Flat, 0.3, 16, 1, 16 * MB, 0, 0.76},
		{"few-wifi", air.WiFi, 0.1, 3, 1, 8 * MB, 0, 0.86},
		{"crowd-wifi", air.WiFi, 0.1, 16, 1, 8 * MB, 0, 0.82},
		{"slow-16", air.Slow, 0.1, 16, 1, 2 * MB, 0, 0.83},
		{"hotspot-pass", air.Hotspot, 0.1, 1, 200, 64 * KiB, 2 * time.Second, 0.82},
		{"hotspot-4", air.Hotspot, 0.1, 4, 1, 4 * MB, 0, 0.86},
		{"hotspot-30", air.Hotspot, 0.1, 30, 1, 2 * MB, 0, 0.80},
		{"sleepy-16", air.Sleepy, 0.1, 16, 1, 6 * MB, 0, 0.78},
	} {
		t.Run(race.name, func(t *testing.T) {
			if race.receivers > 3 {
				testsize.SkipUnlessFull(t)
			}
			seeds(t, 3, func(t *testing.T, seed uint64) {
				s := newScene(t, seed, race.model)
				source := s.host()
				receivers := s.subscribers(race.receivers, s.publish(source, "race", race.files, race.size))
				// Seed 3 has been alone for minutes, which must not slow the meeting.
				s.Run(time.Duration(seed)*618*ms + time.Duration(seed/3)*10*time.Minute/time.Duration(race.receivers))
				before, own := s.air.Ledger(), s.air.Ledger(receivers...)
				s.air.Everyone(race.loss)
				took, delivered := race.contact, race.files*race.size
				if took > 0 {
					s.Run(took)
					delivered = s.progress(receivers[0]).WholeFiles * race.size
				} else {
					took = s.finish(time.Minute, receivers...)
				}
				s.atLeast("score", float64(delivered)/took.Seconds()/race.model.Limit(race.loss, race.receivers), race.score)
				drops := 0.0
				if race.model.DTIM > 0 { // it holds 128 broadcasts, among them a crowd's greetings and last reports
					drops = 0.02 * float64(s.air.Ledger().Broadcasts)
				}
				s.atMost("queue drops", float64(s.air.Ledger().QueueDrops), drops)
				if race.receivers == 1 && race.files == 1 {
					share := float64(s.air.Ledger(receivers...).Bytes-own.Bytes) / float64(s.air.Ledger().Bytes-before.Bytes)
					s.atMost("the receiver's share of the bytes", share, 0.01)
				}
			})
		})
	}
}
