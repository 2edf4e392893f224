// Package export writes the whole files of a channel from the store into a
// folder. It never destroys a file that is not its own untouched write, and knows
// nothing of radios or actors. docs/folders.md gives the rules as users see them.
//
// The path of a file from the store to the folder:
//
//  1. Draft copies the chunks of a large file from the store as they arrive (draft.go).
//  2. Export opens the folder, unless its drive is unplugged (registry.go, mounts.go).
//     A Schedule says when, and for which files (schedule.go).
//  3. A file whose stamp is as it was last proved needs nothing (proof.go).
//  4. The bytes go from the store to a temporary file, or finish the draft. The
//     file gets a mark, and is made durable (stage.go, mark.go).
//  5. Whatever stands at the name is hashed (inspect.go). The temporary file
//     replaces passby's own write, and is set aside from anything else (place.go).
//  6. Once the name is durable, the ledger records it (batch.go, ledger.go).
//
// A tombstone goes from step 3 to remove.go. Others ask what is in the folder
// through an Audit, and publishers leave exports out through a Recognizer.
package export
