package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/passby-net/passby/internal/api/control"
)

// completionTime keeps a busy home from freezing the shell.
const completionTime = 2 * time.Second

// A completer suggests operands to the shell.
type completer struct{ *homeAccess }

// addCompletion adds the help and completion commands, and has every command
// complete its operands by their names on its usage line.
func (c completer) addCompletion(root *cobra.Command) {
	c.completeBelow(root)
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for path, example := range map[string]string{
		"help":                  "passby help publish",
		"completion":            "source <(passby completion bash)",
		"completion bash":       "passby completion bash > ~/.local/share/bash-completion/completions/passby",
		"completion zsh":        `passby completion zsh > "${fpath[1]}/_passby"`,
		"completion fish":       "passby completion fish > ~/.config/fish/completions/passby.fish",
		"completion powershell": "passby completion powershell | Out-String | Invoke-Expression",
	} {
		cmd, _, _ := root.Find(strings.Fields(path)) // a test finds a command that has no example
		cmd.Example = "  " + example
	}
	// By default help and completion answer a mistyped word with help text and status 0, which a shell would then source.
	help, _, _ := root.Find([]string{"help"})
	help.Args = func(_ *cobra.Command, args []string) error {
		cmd, rest, err := root.Find(args)
		if err == nil && cmd.HasSubCommands() {
			err = operands(cmd, rest)
		}
		return err
	}
	completion, _, _ := root.Find([]string{"completion"})
	completion.Args, completion.RunE = operands, func(*cobra.Command, []string) error {
		return errors.New("name a shell: bash, zsh, fish or powershell")
	}
}

// choices matches the end of a flag's help that lists its values.
var choices = regexp.MustCompile(`: ((?:[a-z-]+, )*[a-z-]+) or ([a-z-]+)$`)

func (c completer) completeBelow(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		c.completeBelow(sub)
	}
	if cmd.ValidArgsFunction == nil && cmd.ValidArgs == nil && !cmd.HasSubCommands() {
		cmd.ValidArgsFunction = c.completeOperand
	}
	cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
		kind, usage := pflag.UnquoteUsage(f)
		complete := cobra.NoFileCompletions
		switch listed := choices.FindStringSubmatch(usage); {
		case listed != nil:
			complete = cobra.FixedCompletions(append(strings.Split(listed[1], ", "), listed[2]), cobra.ShellCompDirectiveNoFileComp)
		case kind == "folder":
			complete = cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs)
		case !slices.Contains([]string{"size", "time", "number", "spec", "int", "duration"}, kind):
			return
		}
		_ = cmd.RegisterFlagCompletionFunc(f.Name, complete) // it fails for a flag that has its own completion, which stays
	})
}

func (c completer) completeOperand(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
	c.cmd = cmd
	operand := ""
	if words := strings.Fields(cmd.Use)[1:]; len(args) < len(words) {
		operand = strings.Trim(words[len(args)], "[].")
	} else if strings.HasSuffix(cmd.Use, "...") {
		operand = strings.Trim(words[len(words)-1], "[].")
	}
	var names []string
	switch {
	case operand == "CHANNEL" || operand == "TICKET|NAME":
		names = c.namesInHome(func(ctx context.Context, node control.Node) (names []string) {
			channels, _ := knownChannels(ctx, node) // completion has no place to show an error
			for _, ch := range channels {
				if publishes := cmd.Name() == "publish"; ch.Own || !publishes && (ch.Followed || operand != "CHANNEL") {
					names = append(names, ch.Name)
				}
			}
			return names
		})
	case operand == "PATH" && cmd.Name() == "cat":
		names = c.namesInHome(func(ctx context.Context, node control.Node) (names []string) {
			files, _ := node.Files(ctx, channelName(args[0]))
			for _, f := range files {
				names = append(names, f.Path)
			}
			return names
		})
	case operand == "DIR":
		return nil, cobra.ShellCompDirectiveFilterDirs
	case slices.Contains([]string{"PATH", "FILE", "TRACE", "SCENARIO.yaml"}, operand):
		return nil, cobra.ShellCompDirectiveDefault
	}
	names = slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, typed) || !isPlainWord(name) })
	return slices.Compact(slices.Sorted(slices.Values(names))), cobra.ShellCompDirectiveNoFileComp
}

// isPlainWord reports whether a shell would expand nothing in name. Names are chosen by other people.
func isPlainWord(name string) bool {
	return !strings.HasPrefix(name, "-") && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.In(r, unicode.L, unicode.M, unicode.N) && !strings.ContainsRune("-_./+, ", r)
	})
}

// namesInHome calls list with the home's node. It returns nothing for a home without a store, and makes no store.
func (c completer) namesInHome(list func(context.Context, control.Node) []string) []string {
	home, _, err := c.home()
	if _, missing := os.Stat(filepath.Join(home.Dir, "store")); err != nil || missing != nil {
		return nil
	}
	home.Logger, home.Waiting = nil, nil
	ctx, cancel := context.WithTimeout(context.Background(), completionTime)
	defer cancel()
	node, err := home.Open(ctx)
	if err != nil {
		return nil
	}
	defer func() { _ = node.Close() }() // nothing was changed
	return list(ctx, node)
}
