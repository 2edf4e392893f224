package group

import (
	"cmp"
	"maps"
	"slices"
)

// A topology lists each member's neighbors, in rising order. Links go both ways.
type topology map[ID][]ID

// paths returns, for each member that can be reached, the one before it on a shortest path.
func (t topology) paths(from ID) map[ID]ID {
	before, nearest := map[ID]ID{from: from}, []ID{from}
	for i := 0; i < len(nearest); i++ {
		for _, n := range t[nearest[i]] {
			if before[n] == 0 {
				before[n], nearest = nearest[i], append(nearest, n)
			}
		}
	}
	return before
}

// route returns the members after from on a shortest path, or nil.
func (t topology) route(from, to ID) (route []ID) {
	if slices.Contains(t[from], to) {
		return []ID{to}
	}
	return routeBy(t.paths(from), to)
}

func routeBy(before map[ID]ID, to ID) (route []ID) {
	for at := to; before[at] != 0 && before[at] != at; at = before[at] {
		route = append(route, at)
	}
	slices.Reverse(route)
	return route
}

// order is the paper's circular list: first the member with the most neighbors,
// and then always the nearest that is left, with the most neighbors among equals.
func (t topology) order() (order []ID) {
	var before map[ID]ID
	for left := slices.Sorted(maps.Keys(t)); len(left) > 0; {
		next := slices.MinFunc(left, func(a, b ID) int {
			return cmp.Or(cmp.Compare(len(routeBy(before, a)), len(routeBy(before, b))), cmp.Compare(len(t[b]), len(t[a])))
		})
		order, left = append(order, next), slices.DeleteFunc(left, func(id ID) bool { return id == next })
		before = t.paths(next)
	}
	return order
}

// rebroadcasters returns who must repeat a packet of from's for all to hear it.
// Each is the one, among those that have heard, that reaches the most who have not.
func (t topology) rebroadcasters(from ID) (chosen []ID) {
	reached := append([]ID{from}, t[from]...)
	for {
		var best ID
		var most []ID
		for _, id := range reached {
			news := slices.DeleteFunc(slices.Clone(t[id]), func(n ID) bool { return slices.Contains(reached, n) })
			if len(news) > len(most) {
				best, most = id, news
			}
		}
		if best == 0 {
			return chosen
		}
		chosen, reached = append(chosen, best), append(reached, most...)
	}
}
