package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/cobra/doc"
	"github.com/spf13/pflag"
)

func manCommand(c *console) *cobra.Command {
	return &cobra.Command{
		Use:     "man DIR",
		Short:   "Write a man page for each command",
		Example: "  passby man ~/.local/share/man/man1",
		Args:    operands,
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := c.refuseJSON(); err != nil {
				return err
			}
			if err := os.MkdirAll(args[0], 0o777); err != nil {
				return err
			}
			root := cmd.Root()
			root.DisableAutoGenTag = true
			asMarkdown(root, map[*pflag.Flag]bool{})
			return doc.GenManTree(root, &doc.GenManHeader{Section: "1", Source: "passby " + root.Version, Manual: "passby manual"}, args[0])
		},
	}
}

var markdown = strings.NewReplacer(`\`, `\\`, "*", `\*`, "_", `\_`, "<", `\<`, ">", `\>`, "[", `\[`)

// asMarkdown escapes the help, which cobra takes for Markdown when it writes a page.
func asMarkdown(cmd *cobra.Command, done map[*pflag.Flag]bool) {
	lines := strings.Split(cmd.Long, "\n")
	for i, line := range lines {
		if strings.HasPrefix(line, "  ") { // a table, to be kept as it is
			lines[i] = "  " + line
			if i > 0 && !strings.HasPrefix(lines[i-1], "  ") && !strings.HasPrefix(lines[i-1], "\n") {
				lines[i] = "\n" + lines[i]
			}
		} else if !strings.HasPrefix(line, "\t") {
			lines[i] = markdown.Replace(line)
		}
	}
	cmd.Long = strings.Join(lines, "\n")
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		if !done[f] {
			_, usage := pflag.UnquoteUsage(f)
			f.Usage, done[f] = markdown.Replace(usage), true
		}
	})
	for _, sub := range cmd.Commands() {
		asMarkdown(sub, done)
	}
}
