package control

import "github.com/gofrs/flock"

// A Lease keeps a home for one process from one Run to the next, so that no
// other node starts in between. The zero Lease is ready for use.
type Lease struct{ lock *flock.Flock }

// lockFor returns the lock at path, and whether it outlasts the node.
func (l *Lease) lockFor(name, path string) (lock *flock.Flock, leased bool) {
	if l == nil || name != nodeLock {
		return flock.New(path), false
	}
	if l.lock == nil {
		l.lock = flock.New(path)
	}
	return l.lock, true
}

// Close gives up the home.
func (l *Lease) Close() error {
	if l.lock == nil {
		return nil
	}
	return l.lock.Unlock()
}
