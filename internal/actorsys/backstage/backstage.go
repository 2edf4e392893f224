// Package backstage lets passby's simulator hand values to the library through
// options that other programs can neither see nor set. It imports nothing.
package backstage

// A Door is embedded, under an unexported alias, in a public struct of options.
type Door[T any] struct{ value *T }

func (d *Door[T]) door() *Door[T] { return d }

// Hand puts value behind the Door of options.
func Hand[T any](options interface{ door() *Door[T] }, value *T) { options.door().value = value }

// Take returns what was handed in, or nil.
func Take[T any](d Door[T]) *T { return d.value }
