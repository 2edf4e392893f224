package push

import "time"

// resync is the podcasting paper's periodic re-association, which the paper compares with announcing
// news in beacons. A neighbor that has received all that this node had learns of new chunks only at a
// whole number of periods after the two met.
type resync struct {
	metAt  time.Time
	newsAt time.Time // when this node first gained a chunk after the neighbor had everything; zero if it has not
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
