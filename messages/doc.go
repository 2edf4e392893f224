// Package messages is passby's wire format: frames, certificates, tickets and
// the hash tree. Bytes go in and values come out; it reads no clock, does no
// I/O and imports no other part of passby. docs/protocol.md specifies it.
//
// An application needs only [Ticket] and [ParseTicket], which name a channel, and
// [PublicKey] and [ParsePublicKey], which name a publisher. [CheckChannelName] and
// [CheckPath] test names before they are published. The other names are plumbing
// for the node, which stays exported for compatibility.
package messages
