package demo

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

type node struct {
	*actors.Node
	name   string
	folder string // where its copy appears
}

func freePort() (int, error) {
	conn, err := net.ListenUDP("udp4", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, fmt.Errorf("find a free port on loopback: %w", err)
	}
	return conn.LocalAddr().(*net.UDPAddr).Port, conn.Close()
}

func (d *demo) home(name string) control.Home {
	c := config.Default()
	c.Radios = []string{fmt.Sprintf("udp:lo:%d", d.port)}
	c.Fault = fmt.Sprintf("loss=%d%%,rate=%dMbit/s,on=%s,off=%s", lossPercent, d.rate, contact, apart)
	return control.Home{Dir: filepath.Join(d.dir, name, "home"), Config: c}
}

// start returns the node of that name, and starts it if it is not running yet.
func (d *demo) start(name string) (*node, error) {
	if i := slices.IndexFunc(d.nodes, func(n *node) bool { return n.name == name }); i >= 0 {
		return d.nodes[i], nil
	}
	home := d.home(name)
	started, err := actors.Start(actors.Options{Home: home.Dir, Config: &home.Config})
	if err != nil {
		return nil, err
	}
	return d.add(name, started), nil
}

func (d *demo) add(name string, started *actors.Node) *node {
	n := &node{started, name, filepath.Join(d.dir, name, "files")}
	d.nodes = append(d.nodes, n)
	return n
}

// look returns how far each receiver is with a channel.
func look(ctx context.Context, receivers []*node, ticket messages.Ticket) (states []progress.State, complete bool, err error) {
	complete = true
	for _, n := range receivers {
		channels, err := n.Channels(ctx)
		if err != nil {
			return nil, false, err
		}
		ch, ok := progress.Find(channels, ticket)
		if !ok {
			return nil, false, fmt.Errorf("%s has unsubscribed, so the demo cannot go on; run it again", n.name)
		}
		if ch.Trouble != "" {
			return nil, false, fmt.Errorf("%s: %s", n.name, ch.Trouble)
		}
		states, complete = append(states, progress.StateOf(ch)), complete && ch.Complete
	}
	return states, complete, nil
}
