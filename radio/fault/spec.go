package fault

import "time"

// A Spec says what goes wrong. In the zero Spec nothing does.
type Spec struct {
	Loss  float64 // the share of frames that are lost
	Burst float64 // the mean length of a run of lost frames; 0 if each is lost by itself

	Delay  time.Duration // added to every frame
	Jitter time.Duration // up to this much more delay, keeping the order

	Reorder   float64 // the chance that a frame is held back by up to 10 ms more, and overtaken
	Duplicate float64 // the chance that a frame comes twice
	Corrupt   float64 // the chance that one bit of a frame is flipped

	Rate  int64 // of a bottleneck, in bytes a second; 0 for none
	Queue int   // frames that may wait at the bottleneck; 0 for 256

	// On and Off are the lengths of a contact and of the time between two. They
	// follow the clock, so nodes with the same Spec are in contact together.
	On, Off time.Duration

	// Seed fixes the random choices. Give each radio its own, or all lose the same frames.
	Seed uint64
}
