package main

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/passby-net/passby/tests/rig"
)

// An ns3Channel gives commands to the running cxx/wifi.cc. Its errors go to the heat.
type ns3Channel struct {
	heat     *heat
	commands io.Writer
	answers  *bufio.Reader
	log      string // the path of what it prints as errors
}

func startNS3(h *heat, logs string) (*rig.Rig, *ns3Channel, error) {
	flags := slices.Concat([]string{fmt.Sprint("--hosts=", h.hosts), fmt.Sprint("--seed=", h.seed)}, h.scene.flags, h.plan.ns3Flags)
	cmd := exec.CommandContext(h.ctx, h.programs.ns3, flags...)
	log, err := os.Create(filepath.Join(logs, "channel.log"))
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = log.Close() }() // only the channel writes to it
	cmd.Stderr = log
	commands, inErr := cmd.StdinPipe()
	answers, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr); err != nil {
		return nil, nil, err
	}
	r, err := rig.NewWithChannel(h.hosts, logs, cmd)
	if err != nil {
		return nil, nil, err
	}
	setNice(cmd.Process.Pid, ns3Nice)
	c := &ns3Channel{heat: h, commands: commands, answers: bufio.NewReader(answers), log: log.Name()}
	line, err := c.readLine()
	if err == nil && string(line) != "ready\n" {
		err = fmt.Errorf("ns-3 did not start with the flags %q: %s", flags, bytes.TrimSpace(line))
	}
	if err != nil {
		return nil, nil, errors.Join(err, r.Close())
	}
	return r, c, nil
}

func (c *ns3Channel) readLine() ([]byte, error) {
	line, err := c.answers.ReadBytes('\n')
	return line, c.explain(err)
}

// explain adds the channel's last words to an error of its pipes.
func (c *ns3Channel) explain(err error) error {
	if err == nil {
		return nil
	}
	said, _ := os.ReadFile(c.log) // the error stands without them
	firstLine, _, _ := bytes.Cut(said, []byte("\n"))
	return fmt.Errorf("ns-3 has stopped (%w): %s", err, firstLine)
}

func (c *ns3Channel) say(command string) {
	c.heat.do(func() error {
		_, err := fmt.Fprintln(c.commands, command)
		return c.explain(err)
	})
}

func (c *ns3Channel) move(p place) {
	c.say(fmt.Sprintf("place %d %f %f %f 0", p.host, p.x, p.y, p.speed))
}

func (c *ns3Channel) link(a, b int) { c.say(fmt.Sprintf("up %d %d", a, b)) }

// up puts the hosts in their places, and into range.
func (c *ns3Channel) up() {
	for _, p := range c.heat.scene.places {
		c.move(p)
	}
	if c.heat.scene.links == nil {
		c.say("up")
	}
	for _, pair := range c.heat.scene.links {
		c.link(pair[0], pair[1])
	}
}

func (c *ns3Channel) down() { c.say("down") }

// ledgers returns nil once the heat has failed.
func (c *ns3Channel) ledgers() (ledgers []ns3Ledger) {
	c.say("stats")
	c.heat.do(func() error {
		line, err := c.readLine()
		if err == nil {
			ledgers, err = parseLedgers(line, c.heat.hosts)
		}
		return err
	})
	return ledgers
}
