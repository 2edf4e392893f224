package sockio

import "time"

// arrival turns the kernel's stamp, from the wall clock, into a time with a
// monotonic reading. If that clock was set meanwhile, the result still lies
// between the frame before and now.
func arrival(stamp, before, now time.Time) time.Time {
	at := now.Add(-max(now.Sub(stamp), 0))
	if at.Before(before) {
		return before
	}
	return at
}
