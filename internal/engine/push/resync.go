package push

import "time"

// resync is the podcasting paper's periodic re-association, which it compares
// with news in beacons: a neighbor that has had all there was learns of more
// only at a whole number of periods after the two met.
type resync struct {
	metAt  time.Time
	newsAt time.Time // of the first chunk gained since it last had all; zero if none
}

func (q *Queue) noteNews(now time.Time) {
	if q.settings.Resync == 0 {
		return
	}
	for _, n := range q.neighbors {
		if n != q.pair.partner && n.resync.newsAt.IsZero() {
			n.resync.newsAt = now
		}
	}
}

// hides reports whether the neighbor has yet to learn of the news.
func (r resync) hides(now time.Time, period time.Duration) bool {
	return !r.newsAt.IsZero() && r.metAt.Add(now.Sub(r.metAt).Truncate(period)).Before(r.newsAt)
}
