package main

import (
	"cmp"
	"context"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/config"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/advice"
	"github.com/passby-net/passby/internal/cli/doctor"
)

func (c inspectCommands) doctorCommand() *cobra.Command {
	var listen time.Duration
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out why nodes do not hear each other",
		Long: `List the interfaces, permissions and radios, say who is heard and who hears this node,
and what to try next. It asks the running node. If there is none, it listens with an
empty one of its own, which leaves the home alone. The exit status is 0 whatever it finds.`,
		Example: `  passby doctor
  passby doctor --radio kiss:/dev/ttyUSB0 --listen 1m`,
		Args: operands,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if listen <= 0 {
				return misuse{errors.New("--listen must be more than 0, such as 10s")}
			}
			r, err := c.examine(cmd.Context(), listen)
			if err != nil {
				return err
			}
			r.Advise()
			return show(c.console, r, func(p page) { writeReport(p, r) })
		},
	}
	cmd.Flags().DurationVar(&listen, "listen", 3*time.Second, "the longest `time` to listen for neighbors")
	config.AddFlags(cmd.Flags(), "radio", "fault")
	return cmd
}

func (c inspectCommands) examine(ctx context.Context, listen time.Duration) (doctor.Report, error) {
	home, _, err := c.home()
	if err != nil {
		return doctor.Report{}, err
	}
	r, err := doctor.Survey(home.Config)
	if err != nil {
		return r, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, listen+answerTime, control.Frozen(home.Dir))
	defer cancel()
	client, err := control.Dial(ctx, home.Dir)
	r.Running = err == nil
	if r.Running {
		c.say("Asking the node that is running on this home, which has its own radios and settings.")
		err = r.Listen(ctx, client, listen)
		return r, errors.Join(cmp.Or(context.Cause(ctx), err), client.Close())
	} else if !errors.Is(err, control.ErrNoNode) {
		return r, err
	}
	home.Config.Carry = 0
	node, err := actors.Start(actors.Options{Config: &home.Config})
	if err != nil {
		r.Failure = advice.ForCommandLine(err.Error())
		return r, nil
	}
	c.say("No node is running on this home; listening with an empty one.")
	err = r.Listen(ctx, node, listen)
	return r, errors.Join(cmp.Or(context.Cause(ctx), err), node.Close())
}

func writeReport(p page, r doctor.Report) {
	p.row("INTERFACE", "MTU", "ADDRESSES", "PLAIN UDP")
	for _, i := range r.Interfaces {
		verdict := "suitable"
		if i.Unsuitable != "" {
			verdict = "no: it" + strings.TrimPrefix(i.Unsuitable, i.Name)
		}
		p.row(i.Name, strconv.Itoa(i.MTU), cmp.Or(strings.Join(i.Addresses, " "), "none"), verdict)
	}
	p.row()
	p.row("ether radios", cmp.Or(r.RawEthernet, "permitted"))
	if r.Failure == "" {
		p.row("network", map[bool]string{true: "private", false: "open"}[r.Private])
	}
	for _, name := range r.Radios {
		p.row(name, map[bool]string{true: "on the air", false: "off the air"}[r.Down[name] == ""])
	}
	if len(r.Neighbors) > 0 {
		p.row()
		writeNeighbors(p, r.Neighbors, false)
	}
	p.row()
	if len(r.Advice) == 0 {
		p.row("All is well: every neighbor that is heard hears this node.")
	}
	for _, line := range r.Advice {
		p.row("* " + line)
	}
}
