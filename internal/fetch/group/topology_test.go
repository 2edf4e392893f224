package group

import "testing"

// figure3 is the paper's network of three hops.
func figure3() topology {
	t := topology{}
	for _, link := range []string{"AB", "AD", "AE", "BC", "BE", "BF", "CF", "DE", "EF"} {
		a, b := ID(link[0]), ID(link[1])
		t[a], t[b] = append(t[a], b), append(t[b], a)
	}
	return t
}

func TestThePapersExample(t *testing.T) {
	net := figure3()
	for _, c := range []struct {
		got  []ID
		want string
	}{{net.order(), "BEADFC"}, {net.route('D', 'F'), "EF"}, {net.rebroadcasters('C'), "BA"}, {net.rebroadcasters('D'), "EB"}} {
		var got []byte
		for _, id := range c.got {
			got = append(got, byte(id))
		}
		if string(got) != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}
