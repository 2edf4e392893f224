// Package yamlfile reads files of keys and values that people edit, and keeps
// their line numbers. It does no I/O.
package yamlfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"sort"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

var (
	tabIndent = regexp.MustCompile(`(?m)^ *\t`)
	// An IPv6 address with its port, or a quoted program with its arguments, begins like a list or a string and goes on.
	goesOn    = regexp.MustCompile(`(?m)^[\w -]+: +(\[[^]\n]*\]|"[^"\n]*"|'[^'\n]*') *[^\s#]`)
	codeFence = regexp.MustCompile("(?m)^```")
)

// Pairs returns the keys and values in raw, in turn.
func Pairs(raw []byte) ([]*yaml.Node, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(unicode.UTF8.NewDecoder()), raw)
	if err != nil || bytes.IndexByte(text, 0) >= 0 {
		line := 1 + bytes.Count(text[:max(bytes.IndexByte(text, 0), 0)], []byte("\n"))
		return nil, fmt.Errorf("line %d: not UTF-8, nor UTF-16 with a byte-order mark: save it as UTF-8", line)
	}
	text = bytes.ReplaceAll(text, []byte("\u00a0"), []byte(" ")) // no-break spaces come with text pasted from a web page
	var pairs []*yaml.Node
	for decoder := yaml.NewDecoder(bytes.NewReader(text)); ; {
		var document yaml.Node
		err := decoder.Decode(&document)
		switch {
		case errors.Is(err, io.EOF):
			return pairs, nil
		case err != nil && codeFence.Match(text):
			return nil, fmt.Errorf("%w; remove the lines that begin with ```", located(err, text))
		case err != nil && tabIndent.Match(text):
			return nil, fmt.Errorf("%w; indent with spaces, not tabs", located(err, text))
		case err != nil && goesOn.Match(text):
			line := 1 + bytes.Count(text[:goesOn.FindIndex(text)[0]], []byte("\n"))
			return nil, fmt.Errorf("line %d: the value begins with a bracket or a quote, so put the whole of it in quotes (%w)", line, err)
		case err != nil:
			return nil, fmt.Errorf("%w; write one \"key: value\" a line", located(err, text))
		}
		switch top := document.Content[0]; {
		case top.Kind == yaml.MappingNode:
			pairs = append(pairs, top.Content...)
		case top.ShortTag() != "!!null":
			return nil, fmt.Errorf("line %d: write one \"key: value\" a line, with a space after the colon", top.Line)
		}
	}
}

// located adds a line number to an error that lacks one: the first line by which the text fails in that way.
func located(err error, text []byte) error {
	if strings.HasPrefix(err.Error(), "yaml: line ") {
		return err
	}
	lines := bytes.SplitAfter(text, []byte("\n"))
	line := sort.Search(len(lines)-1, func(n int) bool {
		for decoder := yaml.NewDecoder(bytes.NewReader(bytes.Join(lines[:n+1], nil))); ; {
			if again := decoder.Decode(new(yaml.Node)); again != nil {
				return again.Error() == err.Error()
			}
		}
	})
	return fmt.Errorf("line %d: %w", line+1, err)
}

// Text returns a plain value, or if isList, the items of a list with separator between them.
func Text(value *yaml.Node, isList bool, separator string) (string, error) {
	switch {
	case value.Kind == yaml.AliasNode:
		return Text(value.Alias, isList, separator)
	case value.Kind == yaml.ScalarNode && strings.ContainsRune(value.Value, utf8.RuneError):
		return "", errors.New("the value is not UTF-8: save the file as UTF-8")
	case value.Kind == yaml.ScalarNode:
		return value.Value, nil
	case value.Kind == yaml.SequenceNode && isList:
		items := make([]string, len(value.Content))
		for i, item := range value.Content {
			var err error
			if items[i], err = Text(item, false, ""); err != nil {
				return "", err
			}
		}
		return strings.Join(items, separator), nil
	case value.Kind == yaml.SequenceNode:
		return "", errors.New("takes one value, not a list")
	}
	return "", errors.New("takes a plain value, not keys of its own; put it in quotes if it holds \": \"")
}
