package pace

import (
	"testing"
	"time"
)

func TestALossThatHasEndedFadesThoughReportsAreFew(t *testing.T) {
	var l Loss
	now := time.Unix(0, 0)
	for range 100 {
		l.add(now, 20, 10)
	}
	before := l.Rate()
	for range 40 {
		now = now.Add(time.Second)
		l.add(now, 20, 20)
	}
	if before < 0.48 || l.Rate() > 0.11 || !l.Known() {
		t.Errorf("the loss was %.2f, and 40 s after it ended is %.2f", before, l.Rate())
	}
}

func TestBurstsAreToldFromIndependentLosses(t *testing.T) {
	const run = 32
	for _, together := range []int{1, 8} {
		var own Loss
		var b Bursts
		rng := newRand()
		for range 500 {
			heard := 0
			for range run / together {
				if rng.Float64() > 0.2 {
					heard += together
				}
			}
			own.add(start, run, heard)
			b.add(own, own, run, heard)
		}
		if ratio := b.Length() / float64(together); ratio < 0.6 || ratio > 1.5 {
			t.Errorf("frames were lost %d together, and the estimate is %.1f", together, b.Length())
		}
	}
}
