// Package advice holds the remedies that the library's messages suggest. The library
// knows nothing of the command line, so it ends a message with one of these phrases:
//
//	errors.New("the store is damaged; " + advice.Verify)
//
// The program passes what it prints through ForCommandLine, which names the command or
// flag instead. Phrases are used in place of error types because a message also travels
// as plain text: in a channel's trouble, an event, the log, and over the control socket.
package advice

import "strings"

// The remedies, in the library's words. Each must be distinctive enough not to occur in other text.
const (
	SeeTrust       = "choose a name that is not kept for authorities"
	StopCarrying   = "a node that carries nothing drops it"
	EmptyChannel   = "publish an empty folder with the allow-empty option"
	AllowEmpty     = "publish with the allow-empty option"
	LargerChunks   = "use a larger chunk size"
	ListPublishers = "the list of authorities shows them"
	Certify        = "make one by certifying a publisher"
	TrustSigner    = "add that key to the trusted authorities"
	TrustFirst     = "trust the authority's key first"
	ExportTrust    = "make it by exporting an authority's statements"
	ListNearby     = "the nearby listings show those heard of"
	ListChannels   = "the list of channels has their names"
	ListFollowed   = "the list of channels has those followed here"
	ListTickets    = "which the list of channels shows"
	ListFiles      = "the list of its files has their paths"
	OtherHome      = "or use another home folder"
	NameHome       = "name a home folder"
	Verify         = "verify the store to mend it"
	NameRadio      = "give one, such as the radio udp"
	OneRadioEach   = "each radio needs a spec of its own"
	ListenOnTCP    = "needs the radio tcp-listen::PORT"
	RaiseBudget    = "raise the download's budget"
	AwaitPeers     = "or ask for more peers, to wait for others"
)

var commandLine = strings.NewReplacer(
	SeeTrust, "see `passby trust`",
	StopCarrying, "a node run without --carry drops it",
	EmptyChannel, "publish an empty folder with --allow-empty",
	AllowEmpty, "publish with --allow-empty",
	LargerChunks, "use a larger --chunk-size",
	ListPublishers, "`passby trust list` shows them",
	Certify, "make one with `passby trust certify`",
	TrustSigner, "run `passby trust add` with that key",
	TrustFirst, "run `passby trust add` with the authority's key first",
	ExportTrust, "make it with `passby trust export`",
	ListNearby, "`passby channels` shows those heard of",
	ListChannels, "`passby channels` lists them",
	ListFollowed, "`passby channels` lists those followed here",
	ListTickets, "which `passby channels` shows",
	ListFiles, "`passby ls` lists its files",
	OtherHome, "or use another --home",
	NameHome, "give --home or set PASSBY_HOME",
	Verify, "run passby verify",
	NameRadio, "give one, such as --radio udp",
	OneRadioEach, "each radio needs a --radio of its own",
	ListenOnTCP, "needs --radio tcp-listen::PORT",
	RaiseBudget, "raise --budget",
	AwaitPeers, "or wait for others with --peers",
)

// ForCommandLine rewrites each remedy in a message as the command or flag that applies it.
func ForCommandLine(message string) string { return commandLine.Replace(message) }
