package main

import (
	"context"
	"fmt"
	"mime"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/messages"
)

var (
	detailFlags = []string{"title", "description", "date", "type", "episode"}
	aboutFlags  = []string{"channel-title", "channel-description", "unlisted"}
)

func addDescriptionFlags(fs *pflag.FlagSet, d *actors.Details, about *actors.About) {
	fs.StringVar(&d.Title, "title", "", "the episode's title")
	fs.StringVar(&d.Description, "description", "", "the episode's description, as plain text")
	fs.Var((*moment)(&d.Date), "date", "the episode's date, such as 2025-03-01 or now (default: when the file was modified)")
	fs.StringVar(&d.MediaType, "type", "", "the media type, such as audio/mpeg (default: by the file's extension)")
	fs.StringVar(&d.Episode, "episode", "", "an `id` that the files of one episode share (default: each file is an episode)")
	fs.StringVar(&about.Title, "channel-title", "", "the channel's title")
	fs.StringVar(&about.Description, "channel-description", "", "the channel's description, as plain text")
	fs.BoolVar(&about.Unlisted, "unlisted", false, "keep the channel out of the lists of other nodes; --unlisted=false lists it again")
}

func changed(cmd *cobra.Command, flags ...string) bool {
	return slices.ContainsFunc(flags, cmd.Flags().Changed)
}

func checkDescription(d actors.Details, about actors.About) error {
	if kind, _, err := mime.ParseMediaType(d.MediaType); d.MediaType != "" && (err != nil || !strings.Contains(kind, "/")) {
		return fmt.Errorf("--type %q is not a media type; write it like audio/mpeg", d.MediaType)
	}
	for _, text := range []string{d.Title, d.Description, d.Episode, about.Title, about.Description} {
		if !utf8.ValidString(text) {
			return fmt.Errorf("%.60q is not UTF-8; check the terminal's encoding", text)
		}
	}
	return nil
}

// describer changes only what the flags name, so that a new title never lists an unlisted channel.
func describer(cmd *cobra.Command, given actors.About) func(*actors.About) {
	if !changed(cmd, aboutFlags...) {
		return nil
	}
	return func(about *actors.About) {
		if changed(cmd, "channel-title") {
			about.Title = given.Title
		}
		if changed(cmd, "channel-description") {
			about.Description = given.Description
		}
		if changed(cmd, "unlisted") {
			about.Unlisted = given.Unlisted
		}
	}
}

// describe refuses to make a channel without a path, where its name is likely mistyped.
func describe(ctx context.Context, node control.Node, p publication) (messages.Ticket, error) {
	channels, err := node.Channels(ctx)
	if err != nil {
		return messages.Ticket{}, err
	}
	var about actors.About
	if at := slices.IndexFunc(channels, func(ch actors.Channel) bool { return ch.Own && ch.Name == p.channel }); at >= 0 {
		about = channels[at].About
	} else if p.path == "" {
		return messages.Ticket{}, fmt.Errorf("no channel %q is published here; check the name, or give a PATH to publish", p.channel)
	}
	p.describe(&about)
	return node.Describe(ctx, p.channel, about)
}

func (a *app) describeOnly(p publication) error {
	ticket, err := ask(a, func(ctx context.Context, node control.Node) (messages.Ticket, error) { return describe(ctx, node, p) })
	if err != nil {
		return err
	}
	a.say(fmt.Sprintf("Described %q.", p.channel))
	return showTicket(a, actors.Published{Ticket: ticket, Skipped: []actors.Problem{}, Failed: []actors.Problem{}})
}
