package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/passby-net/passby/actors"
	"github.com/passby-net/passby/internal/api/control"
	"github.com/passby-net/passby/internal/base/units"
	"github.com/passby-net/passby/internal/cli/progress"
)

func (c inspectCommands) lsCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "ls [CHANNEL]",
		Short: "List files, whole or not",
		Long:  "List the files of one channel, given by name or ticket, or of all, and how much of each is held.",
		Example: `  passby ls
  passby ls maps --json`,
		Args: operands,
		RunE: func(_ *cobra.Command, args []string) error {
			channel := ""
			if len(args) > 0 {
				channel = channelName(args[0])
			}
			var channels []actors.Channel
			files, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) (_ []actors.File, err error) {
				if channels, err = node.Channels(ctx); err != nil {
					return nil, err
				}
				return node.Files(ctx, channel)
			})
			if err != nil {
				return err
			}
			if len(files) == 0 {
				c.say("No files are known yet.")
			}
			for _, ch := range channels {
				if channel == "" || channel == ch.Name || channel == ch.Ticket.Name || channel == ch.Ticket.String() {
					c.sayTroubles(ch, files)
				}
			}
			return show(c.console, files, func(p page) { writeFiles(p, files, channels) })
		},
	}
}

// sayTroubles names a channel's trouble, and counts its files that are not exported.
func (c inspectCommands) sayTroubles(ch actors.Channel, files []actors.File) {
	if ch.Trouble != "" {
		c.say(fmt.Sprintf("%q is held up: %s", ch.Name, ch.Trouble))
	}
	if ch.To == "" {
		return
	}
	unexported := 0
	for _, f := range files {
		if f.Channel == ch.Name && f.Complete && f.Exported == "" {
			unexported++
		}
	}
	if unexported > 0 {
		c.say(fmt.Sprintf("%q has %s in the store, but not in %s.", ch.Name, progress.Count(unexported, "file"), ch.To))
	}
}

// writeFiles calls a file whole only if it also stands in its channel's folder, where there is one.
func writeFiles(p page, files []actors.File, channels []actors.Channel) {
	hasFolder := map[string]bool{} // by name, so only if every channel of that name has one
	for _, ch := range channels {
		others, seen := hasFolder[ch.Name]
		hasFolder[ch.Name] = ch.To != "" && (others || !seen)
	}
	titled := slices.ContainsFunc(files, func(f actors.File) bool { return f.Details.Title != "" })
	if titled {
		p.row("CHANNEL", "VERSION", "SIZE", "HELD", "PATH", "TITLE")
	} else if len(files) > 0 {
		p.row("CHANNEL", "VERSION", "SIZE", "HELD", "PATH")
	}
	for _, f := range files {
		held := "whole"
		if !f.Complete {
			held = fmt.Sprintf("%d%%", min(99, int(100*float64(f.HaveBytes)/float64(max(f.Size, 1)))))
		} else if hasFolder[f.Channel] && f.Exported == "" {
			held = "stored"
		}
		p.row(f.Channel, strconv.FormatUint(f.Version, 10), units.Size(f.Size), held, f.Path, brief(f.Details.Title))
	}
}

func (c inspectCommands) catCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "cat CHANNEL PATH",
		Short: "Write a file from the store to standard output",
		Long: `Write the newest whole version of a file to standard output. If a newer one is on its
way, it says so. If none is whole yet, it writes the start, as far as that is verified,
and the exit status is 1.`,
		Example: "  passby cat maps north/readme.txt",
		Args:    operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.refuseJSON(); err != nil {
				return err
			}
			v, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) (control.Versions, error) {
				return node.Copy(ctx, cmd.OutOrStdout(), channelName(args[0]), args[1])
			})
			if err == nil && v.Copied != v.Newest {
				c.say(fmt.Sprintf("That was the older version %d of %q; version %d is not whole here yet.", v.Copied, args[1], v.Newest))
			}
			return err
		},
	}
}

func (c inspectCommands) verifyCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "verify",
		Short: "Hash the whole store again, and drop what is damaged",
		Long: `Hash the whole store again. Damaged chunks are dropped, to be fetched anew; their
files are listed, and the exit status is 1. If the damage is in the store's own records,
it is rebuilt from all that can be read.`,
		Example: "  passby verify",
		Args:    operands,
		RunE: func(*cobra.Command, []string) error {
			v, err := ask(c.homeAccess, func(ctx context.Context, node control.Node) (actors.Verified, error) { return node.Verify(ctx) })
			if err != nil {
				return err
			}
			err = show(c.console, v, func(p page) {
				p.row(fmt.Sprintf("Checked %s, %s, %s: %d damaged.",
					progress.Count(v.Files, "file"), progress.Count(v.Chunks, "chunk"), units.Size(v.Bytes), v.DamagedChunks))
				writeFiles(p, v.Damaged, nil)
			})
			if err == nil && v.Rebuilt != "" {
				err = errors.New(v.Rebuilt)
			}
			if err == nil && v.DamagedChunks > 0 {
				err = fmt.Errorf("dropped %s; files published here were read again from their sources, if unchanged, and a running node fetches the others again",
					progress.Count(v.DamagedChunks, "damaged chunk"))
			}
			return err
		},
	}
}
