package ondisk

import (
	"testing"
	"time"
)

func TestSettled(t *testing.T) {
	now := longAgo.Add(1500 * time.Millisecond)
	for modified, want := range map[time.Time]bool{
		now.Add(-time.Millisecond): false, now.Add(-time.Second): true, now.Add(time.Hour): true,
		longAgo: false, longAgo.Add(-time.Second): true, // whole seconds suggest a coarse disk
	} {
		if got := (Stamp{Modified: modified.UnixNano()}).Settled(now, now); got != want {
			t.Errorf("modified %v before: settled is %v", now.Sub(modified), got)
		}
	}
}

var longAgo = time.Date(2020, 2, 3, 4, 5, 6, 0, time.UTC)
