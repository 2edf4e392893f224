// Package actors is passby as a library. A [Node] publishes and follows channels
// of signed files, and trades them with any node that comes within range.
//
// An application needs only a few names:
//
//   - [Start] with [Options], and [Node.Close];
//   - [Node.Publish] or [Node.Put], and [Node.Delete], to publish;
//   - [Node.Subscribe] with a ticket, to follow;
//   - [Node.Events], [Node.Channels], [Node.Files] and [Node.Open], to see what has come.
//
// [Node.Fetch] shares a download, and [Node.Trust] and [Node.Collect] are for
// fleets with an authority. The rest is plumbing for passby's own commands and page.
//
// Inside, a Node is a tree of supervised actors, which docs/architecture.md
// describes. They are thin: the decisions are in passby's internal packages.
package actors
