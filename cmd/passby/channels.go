package main

import (
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/cli/progress"
	"github.com/passby-net/passby/messages"
)

// A knownChannel is held here, or only heard of.
type knownChannel struct {
	actors.Channel
	Fingerprint string `json:"fingerprint"`
	Followed    bool   `json:"followed"` // or published here
}

func (c inspectCommands) channelsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "channels",
		Short: "List the channels here, and those heard of nearby",
		Long: `List the channels published or followed here, with their tickets, and then those that
neighbors have listed. Anyone may use any name: the fingerprint tells publishers apart.`,
		Example: "  passby channels",
		Args:    operands,
		RunE: func(*cobra.Command, []string) error {
			channels, err := ask(c.homeAccess, knownChannels)
			if err != nil {
				return err
			}
			if len(channels) == 0 {
				c.say("There are no channels yet; see `passby publish` and `passby subscribe`. A running node hears of those nearby.")
			}
			return show(c.console, channels, func(p page) { writeChannels(p, channels) })
		},
	}
}

// knownChannels returns the channels that are followed or published here, and then those only heard of or carried.
func knownChannels(ctx context.Context, node control.Node) ([]knownChannel, error) {
	channels, err := node.Channels(ctx)
	if err != nil {
		return nil, err
	}
	nearby, err := node.Nearby(ctx)
	followed, others, held := []knownChannel{}, []knownChannel{}, map[messages.Ticket]bool{}
	for _, ch := range channels {
		held[ch.Ticket] = true
		if known := (knownChannel{ch, ch.Ticket.Publisher.Fingerprint(), !ch.Carried}); known.Followed {
			followed = append(followed, known)
		} else {
			others = append(others, known)
		}
	}
	for _, l := range nearby {
		if !held[l.Ticket] {
			others = append(others, knownChannel{Channel: actors.Channel{Name: l.Name, Ticket: l.Ticket, About: l.About}, Fingerprint: l.Fingerprint})
		}
	}
	slices.SortStableFunc(others, func(x, y knownChannel) int { return strings.Compare(x.Name, y.Name) })
	return append(followed, others...), err
}

func writeChannels(p page, channels []knownChannel) {
	for i, ch := range channels {
		if ch.Followed {
			writeChannel(p, ch)
			continue
		}
		if i > 0 && channels[i-1].Followed {
			p.row()
		}
		if i == 0 || channels[i-1].Followed {
			p.row("NEARBY", "PUBLISHER", "CARRIED", "TITLE")
		}
		carried := "no"
		if ch.Carried {
			carried = progress.StateOf(ch.Channel).String()
		}
		p.row(ch.Name, ch.Fingerprint, carried, brief(ch.About.Title))
	}
}

func writeChannel(p page, ch knownChannel) {
	state := "incomplete"
	switch {
	case ch.Own && ch.Trouble != "":
		state = "published here, but held up"
	case ch.Own:
		state = "published here"
	case ch.Trouble != "":
	case ch.Complete:
		state = "complete"
	case !ch.AllKnown:
		state = "not all files are known yet"
	}
	if ch.About.Unlisted {
		state += ", unlisted"
	}
	p.row(ch.Name + " (" + state + ")")
	number := func(n int) string {
		if n == 0 {
			return ""
		}
		return strconv.Itoa(n)
	}
	p.fields([][2]string{
		{"title", brief(ch.About.Title)}, {"about", brief(ch.About.Description)}, {"publisher", ch.Fingerprint},
		{"ticket", ch.Ticket.String()}, {"holds", progress.StateOf(ch.Channel).String()}, {"to", ch.To},
		{"include", strings.Join(ch.Include, " ")}, {"exclude", strings.Join(ch.Exclude, " ")},
		{"order", string(ch.Order)}, {"since", (*moment)(&ch.Since).String()}, {"keep", number(ch.Keep)}, {"priority", number(ch.Priority)},
		{"watching", strings.Join(ch.Watching, ", ")}, {"trouble", ch.Trouble},
	})
}
