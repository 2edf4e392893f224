package sockio

import (
	"testing"
	"time"
)

func TestArrivalSurvivesASetClock(t *testing.T) {
	now := time.Now()
	before := now.Add(-time.Second)
	for age, want := range map[time.Duration]time.Time{
		time.Millisecond: now.Add(-time.Millisecond), time.Hour: before, -time.Hour: now,
	} {
		if got := arrival(now.Round(0).Add(-age), before, now); !got.Equal(want) {
			t.Errorf("stamp %v old: got %v, want %v", age, got, want)
		}
	}
}
