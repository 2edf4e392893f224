// Package recent is a bounded map, for what neighbors can make more of without
// end. It does no I/O, and forgets in an order that a seed replays.
package recent

// A Map forgets the key that it has had longest. The zero Map is empty.
type Map[K comparable, V any] struct {
	values map[K]V
	order  []K
}

// Get returns the value of key, or the zero value.
func (m *Map[K, V]) Get(key K) V { return m.values[key] }

// Put sets the value of key, and keeps at most the given number of keys.
func (m *Map[K, V]) Put(key K, value V, most int) {
	if _, known := m.values[key]; !known {
		if m.values == nil {
			m.values = map[K]V{}
		}
		if len(m.order) >= most {
			delete(m.values, m.order[0])
			m.order = m.order[1:]
		}
		m.order = append(m.order, key)
	}
	m.values[key] = value
}
