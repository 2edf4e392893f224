package private

import "container/list"

const (
	// windowWords of 64 counters outlast the reordering between a radio's broadcasts and its unicasts.
	windowWords = 128
	// maxStreams bounds the windows of one radio to about 4 MB. The stream that has been silent longest is forgotten.
	maxStreams = 4096
)

// A window remembers which of a stream's recent counters were seen, in a ring as RFC 6479 has it.
type window struct {
	id     streamID
	newest uint32 // the highest counter's word
	seen   [windowWords]uint64
}

// accept reports whether counter is new. One that is older than the window is not.
func (w *window) accept(counter uint32) bool {
	word, bit := counter/64, uint64(1)<<(counter%64)
	if word > w.newest {
		for i := range min(word-w.newest, windowWords) {
			w.seen[(word-i)%windowWords] = 0
		}
		w.newest = word
	}
	seen := &w.seen[word%windowWords]
	if w.newest-word >= windowWords || *seen&bit != 0 {
		return false
	}
	*seen |= bit
	return true
}

// streams is a window for each stream that was heard.
type streams struct {
	byID  map[streamID]*list.Element
	byAge list.List // of *window, the longest silent first
}

func (s *streams) accept(id streamID, counter uint32) bool {
	e := s.byID[id]
	if e == nil {
		if s.byID == nil {
			s.byID = map[streamID]*list.Element{}
		}
		if len(s.byID) == maxStreams {
			delete(s.byID, s.byAge.Remove(s.byAge.Front()).(*window).id)
		}
		e = s.byAge.PushBack(&window{id: id})
		s.byID[id] = e
	}
	isNew := e.Value.(*window).accept(counter)
	if isNew {
		s.byAge.MoveToBack(e)
	}
	return isNew
}
