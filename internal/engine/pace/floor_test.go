package pace

import (
	"slices"
	"testing"
	"time"

	"github.com/passby-net/passby/internal/engine/params"
	"github.com/passby-net/passby/messages"
)

// speak lets senders broadcast in each millisecond in which they have the floor. It returns the mean
// number that spoke at once, and the least share of the time that any had.
func speak(t *testing.T, senders int) (together, least float64) {
	const steps = 20_000
	floors, counts, rng := make([]floor, senders), make([]int, senders), newRand()
	for step := range steps {
		now := start.Add(time.Duration(step) * ms)
		for i := range floors {
			floors[i].rng = rng
			if open, at := floors[i].open(now, ms, params.CrowdQueueDelay); !open {
				if !at.After(now) {
					t.Fatalf("a sender that waits is to ask again after %s", at.Sub(now))
				}
				continue
			}
			counts[i]++
			together += 1.0 / steps
			for other := range floors {
				if other != i {
					floors[other].heard(now, messages.SenderID(i+1))
				}
			}
		}
	}
	return together, float64(slices.Min(counts)) / steps
}

func TestAFewSendersNeverWaitForTheFloor(t *testing.T) {
	if _, least := speak(t, params.Speakers); least != 1 {
		t.Errorf("one had the floor for %.2f of the time", least)
	}
}

func TestManySendersShareTheFloor(t *testing.T) {
	const senders = 4 * params.Speakers
	if together, least := speak(t, senders); together < 1 || together > params.Speakers+1 || least < together/senders/2 {
		t.Errorf("%.2f spoke at once, and one for only %.2f of the time", together, least)
	}
}
