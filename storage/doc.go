// Package storage keeps certificates, proved chunks, the blocks of unfinished
// chunks and other packages' notes, on disk or in memory. It reads no clock,
// checks no signature, and imports only package messages. docs/store.md
// describes what is on disk.
//
// A node opens its own store, so most applications need nothing here. To choose the
// store, pass the result of [Open] or [NewMemory] in actors.Options, and call
// [Store.Close] once the node has stopped. [ErrLocked], [ErrFull] and [ErrDamaged]
// say why a store cannot be used. The other names are plumbing for the node and its
// tests, which stays exported for compatibility.
//
// Slices and certificates are shared, not copied: a caller must not change one
// that it has handed to a Store or got from it. The body of a loop over any of
// the iterators may call the Store, also to write.
package storage
