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
	"github.com/passby-net/passby/internal/feeds/about"
	"github.com/passby-net/passby/messages"
)

var (
	detailFlags = []string{"title", "description", "date", "type", "episode"}
	aboutFlags  = []string{"channel-title", "channel-description", "unlisted"}
)

func addDescriptionFlags(fs *pflag.FlagSet, d *actors.Details, a *actors.About) {
	fs.StringVar(&d.Title, "title", "", "the episode's title")
	fs.StringVar(&d.Description, "description", "", "the episode's description, as plain text")
	fs.Var((*moment)(&d.Date), "date", "the episode's date, such as 2025-03-01 or now (default: when the file was modified)")
	fs.StringVar(&d.MediaType, "type", "", "the media type, such as audio/mpeg (default: by the file's extension)")
	fs.StringVar(&d.Episode, "episode", "", "an `id` that the files of one episode share (default: each file is an episode)")
	fs.StringVar(&a.Title, "channel-title", "", "the channel's title")
	fs.StringVar(&a.Description, "channel-description", "", "the channel's description, as plain text")
	fs.BoolVar(&a.Unlisted, "unlisted", false, "keep the channel out of the lists of other nodes; --unlisted=false lists it again")
}

func changed(cmd *cobra.Command, flags ...string) bool {
	return slices.ContainsFunc(flags, cmd.Flags().Changed)
}

func checkDescription(d actors.Details, a actors.About) error {
	if kind, _, err := mime.ParseMediaType(d.MediaType); d.MediaType != "" && (err != nil || !strings.Contains(kind, "/")) {
		return fmt.Errorf("--type %q is not a media type; write it like audio/mpeg", d.MediaType)
	}
	for _, text := range []string{d.Title, d.Description, d.Episode, a.Title, a.Description} {
		if !utf8.ValidString(text) {
			return fmt.Errorf("%.60q is not UTF-8; check the terminal's encoding", text)
		}
	}
	return nil
}

// aboutChange holds only what the flags name, so that a new title never lists an unlisted channel.
func aboutChange(cmd *cobra.Command, given actors.About) (change about.Change) {
	if changed(cmd, "channel-title") {
		change.Title = &given.Title
	}
	if changed(cmd, "channel-description") {
		change.Description = &given.Description
	}
	if changed(cmd, "unlisted") {
		change.Unlisted = &given.Unlisted
	}
	return change
}

// describeExisting refuses to make a channel without a path, since its name is then likely mistyped.
func describeExisting(ctx context.Context, node control.Node, p publication) (messages.Ticket, error) {
	channels, err := node.Channels(ctx)
	if err != nil {
		return messages.Ticket{}, err
	}
	if !slices.ContainsFunc(channels, func(ch actors.Channel) bool { return ch.Own && ch.Name == p.channel }) {
		return messages.Ticket{}, fmt.Errorf("no channel %q is published here; check the name, or give a PATH to publish", p.channel)
	}
	return node.Edit(ctx, p.channel, p.about)
}

func (c publishCommands) describeOnly(p publication) error {
	ticket, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) (messages.Ticket, error) {
		return describeExisting(ctx, node, p)
	})
	if err != nil {
		return err
	}
	c.say(fmt.Sprintf("Described %q.", p.channel))
	return showTicket(c.console, actors.Published{Ticket: ticket, Skipped: []actors.Problem{}, Failed: []actors.Problem{}})
}
