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
