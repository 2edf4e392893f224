// Package doctor finds out why a node hears nobody, or is not heard, and says
// what to try. It changes no setting and no file, and prints nothing.
package doctor

import (
	"context"
	"net"
	"os"
	"runtime"
	"slices"
	"time"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/link/netif"
	"github.com/passby-net/passby/radio"
)

// A Report is all that was found.
type Report struct {
	Interfaces []Interface `json:"interfaces"`
	// RawEthernet says why ether radios cannot be opened, and is empty if they can.
	RawEthernet string `json:"raw_ethernet_refused"`
	// KeyIsExposed says that other users may read the file of the network key.
	KeyIsExposed bool `json:"key_is_exposed"`
	// Running says that Status is of the home's node, and not of one started to listen.
	Running bool `json:"running"`
	// Failure says why no node could be started.
	Failure string `json:"failure"`
	actors.Status
	Advice []string `json:"advice"` // empty if all is well
}

// An Interface is one of the system's.
type Interface struct {
	Name      string   `json:"name"`
	MTU       int      `json:"mtu"`
	Addresses []string `json:"addresses"`
	// Unsuitable says why plain udp leaves it out, and is empty if it does not.
	Unsuitable string `json:"unsuitable"`
}

// Survey looks at the machine, and sends nothing.
func Survey(c config.Config) (Report, error) {
	all, err := netif.List()
	if err != nil {
		return Report{}, err
	}
	r := Report{Interfaces: []Interface{}, Status: actors.Status{Radios: []string{}, Neighbors: []actors.Neighbor{}}}
	for _, i := range all {
		found := Interface{Name: i.Name, MTU: i.MTU, Addresses: []string{}}
		for _, a := range i.Addresses {
			if !i.Is(net.FlagLoopback) || a.Addr().Is4() {
				found.Addresses = append(found.Addresses, a.String())
			}
		}
		if err := i.CheckSuitable(); err != nil {
			found.Unsuitable = err.Error()
		} else if isLeftOut(i, c.Radios) {
			found.Unsuitable = i.Name + " is left out by only= or skip="
		}
		r.Interfaces = append(r.Interfaces, found)
	}
	if err := netif.CheckRaw(); err != nil {
		r.RawEthernet = err.Error()
	}
	if info, err := os.Stat(c.NetworkKeyFile); err == nil && runtime.GOOS != "windows" {
		r.KeyIsExposed = info.Mode().Perm()&0o004 != 0
	}
	return r, nil
}

func isLeftOut(i netif.Interface, specs []string) bool {
	return slices.ContainsFunc(specs, func(text string) bool {
		spec, err := radio.ParseSpec(text)
		return err == nil && !i.IsChosen(spec)
	})
}

// A Node is a node in this process or another.
type Node interface {
	Status(ctx context.Context) (actors.Status, error)
	Ping(ctx context.Context) ([]actors.Neighbor, error)
}

const (
	// leastListen is the shortest time to listen, so that a second neighbor is heard too.
	leastListen = time.Second
	// After enoughFrames from a neighbor, that neighbor has had time to answer a ping.
	enoughFrames = 3
)

// Listen pings the neighbors for at most d. It ends early once some are heard, and all of those hear us.
func (r *Report) Listen(ctx context.Context, node Node, d time.Duration) error {
	for start := time.Now(); ; {
		asked := time.Now()
		_, err := node.Ping(ctx)
		if err == nil {
			r.Status, err = node.Status(ctx)
		}
		if err != nil {
			return err
		}
		allHear := len(r.Neighbors) > 0
		for i, n := range r.Neighbors {
			// A neighbor that has never heard anyone says nothing of whom it hears, so only its answers to pings show that.
			if answered := n.Progress != nil && n.Progress.At.After(start); n.HearsUs == nil && (answered || n.Frames >= enoughFrames) {
				r.Neighbors[i].HearsUs = &answered
			}
			allHear = allHear && r.Neighbors[i].HearsUs != nil && *r.Neighbors[i].HearsUs
		}
		if spent := time.Since(start); spent >= d || allHear && spent >= leastListen {
			return nil
		}
		time.Sleep(min(leastListen/2-time.Since(asked), d-time.Since(start)))
	}
}
