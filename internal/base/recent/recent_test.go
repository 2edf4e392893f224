package recent

import "testing"

func TestTheOldestKeyGoesFirstHoweverOftenItIsSet(t *testing.T) {
	var m Map[string, int]
	for i, key := range []string{"a", "b", "a", "c"} {
		m.Put(key, i+1, 2)
	}
	if got, want := [...]int{m.Get("a"), m.Get("b"), m.Get("c")}, [...]int{0, 2, 4}; got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}
