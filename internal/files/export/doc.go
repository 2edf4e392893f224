// Package export writes the whole files of a channel from the store into a
// folder. It never destroys a file that is not its own untouched write, and knows
// nothing of radios or actors. docs/folders.md gives the rules as users see them.
package export
