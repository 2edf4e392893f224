package actors

import "testing"

func TestTheLogOfEncountersKeepsTheLatest(t *testing.T) {
	n, err := Start(Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = n.Close() }()
	log := make(logEncounters, maxEncounters+5)
	for i := range log {
		log[i].BytesSent = int64(i)
	}
	if err := log.apply(n.store); err != nil {
		t.Fatal(err)
	}
	got, err := n.Encounters(t.Context(), 0)
	if err != nil || len(got) != maxEncounters || got[0].BytesSent != maxEncounters+4 || got[maxEncounters-1].BytesSent != 5 {
		t.Fatalf("got %d encounters, %v", len(got), err)
	}
}
