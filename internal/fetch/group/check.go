package group

import "time"

// checkGap is the least intervals between two checks of the file.
const checkGap = 2

// A fileCheck tracks the attempts to join the pieces into the file, so that
// the same pieces are not tried twice.
type fileCheck struct {
	pieces *pieceTable

	running int // pieces.changes when the running check began, or 0
	failed  int // pieces.changes when the last check that failed began
	endedAt time.Time
	// mismatch is how the file last failed its SHA-256.
	mismatch error
	// unsplitFailed says that a file from a single request has failed its SHA-256.
	unsplitFailed bool
}

// reset has the pieces checked again, even if they have not changed.
func (c *fileCheck) reset() { c.failed = -1 }

// upToDate reports whether the pieces are still those that failed the last check.
func (c *fileCheck) upToDate() bool { return c.failed == c.pieces.changes }

// begin returns the hashes of all pieces, in order.
func (c *fileCheck) begin() (all []PieceHash) {
	for i := range c.pieces.count {
		all = append(all, c.pieces.hashes[i])
	}
	c.running = c.pieces.changes
	return all
}

// end reports whether the check has failed on pieces that have not changed since it began.
func (c *fileCheck) end(now time.Time, err error) (failed bool) {
	failed = err != nil && c.running == c.pieces.changes
	if failed {
		c.failed = c.running
	}
	c.running, c.endedAt = 0, now
	return failed
}
