package drivers

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/passby-net/passby/internal/base/linkstate"
	"github.com/passby-net/passby/internal/link/drivers/drivertest"
	"github.com/passby-net/passby/radio"
)

type stations []*drivertest.Station

func listen(t *testing.T, specs ...string) (all stations) {
	t.Helper()
	radios, err := Open(specs, "", nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, r := range radios {
		all = append(all, drivertest.Listen(t, r))
	}
	return all
}

// await waits until the radios that are not on standby are these, by name and MTU or by name and trouble.
func (all stations) await(t *testing.T, want ...string) {
	t.Helper()
	var got []string
	defer func() { t.Logf("last seen: %q", got) }()
	drivertest.Await(t, strings.Join(want, "; "), func() bool {
		got = nil
		for _, s := range all {
			if info := s.Info(); info.Down == "" {
				got = append(got, fmt.Sprint(info.Name, " ", info.MTU))
			} else if info.Down != linkstate.Standby {
				got = append(got, info.Name+" "+info.Down)
			}
		}
		slices.Sort(got)
		return slices.EqualFunc(got, want, strings.HasPrefix)
	})
}

func cable(name string, mtu int) string {
	return fmt.Sprintf("link add name %s up mtu %d type veth peer name far-%[1]s mtu %[2]d\nlink set far-%[1]s up\n", name, mtu)
}

func TestPlainUDPFollowsInterfaces(t *testing.T) {
	if !drivertest.Isolated(t, "") {
		return
	}
	all := listen(t, "udp,skip=far-*")
	all.await(t, "udp no interface is suitable (there is only loopback): join a network")
	drivertest.IP(t, cable("a", 1500))
	all.await(t, "udp6:a 1452")
	drivertest.IP(t, "addr add 10.1.0.1/24 dev a\n"+cable("b", 1400)+"addr add 10.2.0.1/24 dev b")
	all.await(t, "udp:a 1472", "udp:b 1252")
	drivertest.IP(t, "link add name sw type bridge\nlink set dev b master sw\n"+cable("c", 1500)+cable("d", 1500)+cable("e", 1500)+cable("f", 1500))
	all.await(t, "udp no room for ", "udp6:", "udp6:", "udp6:", "udp:a 1472")
	drivertest.IP(t, "link del dev c\nlink del dev d\nlink del dev e\nlink del dev f\nlink set dev a down")
	all.await(t, "udp no interface is suitable (")
}

func TestPlainUDPLeavesNamedInterfacesAndKeepsLargeMTUs(t *testing.T) {
	if drivertest.Isolated(t, cable("a", 2304)+cable("b", 1500)+"addr add 10.1.0.1/24 dev a\naddr add 10.2.0.1/24 dev b") {
		listen(t, "udp:a,mtu=300").await(t, "udp:a 300") // by then the links are running
		listen(t, "udp6:a").await(t, "udp6:a 2256")
		listen(t, "udp,only=?", "udp:b,mtu=250").await(t, "udp:a 2276", "udp:b 250")
	}
}

func TestRadiosOutliveTheirInterfaces(t *testing.T) {
	if !drivertest.Isolated(t, "") {
		return
	}
	for kind, far := range map[string]string{"udp": "a", "udp6": "far-a", "ether": "far-a"} {
		a, b := listen(t, kind+":a,wait"), listen(t, kind+":"+far+",wait")
		for round := range 2 {
			a.await(t, kind+":a a is not there")
			a[0].Say(drivertest.Frames(radio.Broadcast, 10)...) // dropped without an error
			b.await(t, kind+":"+far+" "+far+" is not there")
			drivertest.IP(t, cable("a", 1500)+fmt.Sprintf("addr add 10.%d.0.1/24 dev a", round))
			drivertest.AwaitAir(t, a[0])
			drivertest.AwaitAir(t, b[0])
			frames := drivertest.Frames(radio.Broadcast, a[0].Info().MTU)
			a[0].Say(frames...)
			b[0].Expect(frames...)
			drivertest.IP(t, "link del dev a")
		}
	}
}

func TestIPv6WakesOnlyForAnotherSubnet(t *testing.T) {
	if !drivertest.Isolated(t, cable("a", 1500)+"addr add 10.1.0.1/24 dev a\naddr add 10.2.0.1/24 dev far-a") {
		return
	}
	onAir := func(spec string) stations {
		all := listen(t, spec)
		drivertest.AwaitAir(t, all[1].Radio.(*standby).Radio)
		return all
	}
	a, near := onAir("udp:a"), onAir("udp:a")
	near[0].Say(drivertest.Frames(radio.Broadcast, 10)...)
	a[0].Next()
	call, _ := near[1].Radio.(*standby).subnet().AppendBinary(slices.Clone(callMark))
	if !a[1].Radio.(*standby).takeCall(radio.Frame{Data: call}) || a[1].Info().Down != linkstate.Standby {
		t.Error("a neighbor on the same subnet woke IPv6")
	}
	far := onAir("udp:far-a")
	far[0].Say(drivertest.Frames(radio.Broadcast, 10)...)
	drivertest.AwaitAir(t, a[1])
	frames := drivertest.Frames(radio.Broadcast, 10)
	a[1].Say(frames...)
	far[1].Expect(frames...)
	a[1].Radio.(*standby).fallAsleep()
	a.await(t, "udp:a 1472")
}
