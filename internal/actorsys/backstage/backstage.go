// Package backstage lets passby's simulator hand values to the library through
// options that other programs can neither see nor set. It imports nothing.
package backstage

// A Hidden holds one value. It is embedded, under an unexported alias, in a public struct of options.
type Hidden[T any] struct{ value *T }

func (d *Hidden[T]) hidden() *Hidden[T] { return d }

// Hand puts value in the Hidden that options embeds.
func Hand[T any](options interface{ hidden() *Hidden[T] }, value *T) { options.hidden().value = value }

// Take returns what was handed in, or nil.
func Take[T any](options interface{ hidden() *Hidden[T] }) *T { return options.hidden().value }
