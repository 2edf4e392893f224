package podcast

import (
	"cmp"
	"mime"
	"path"
	"slices"
	"strings"

	"github.com/passby-net/passby/actors"
)

const unknownType = "application/octet-stream"

// types does not come from the system, whose table may be empty, and differs
// between nodes. The first row with an extension or a type wins.
var types = []struct{ extension, mediaType string }{
	{".mp3", "audio/mpeg"}, {".m4a", "audio/mp4"}, {".m4b", "audio/mp4"}, {".aac", "audio/aac"}, {".ogg", "audio/ogg"},
	{".oga", "audio/ogg"}, {".opus", "audio/ogg"}, {".flac", "audio/flac"}, {".wav", "audio/wav"},
	{".mp4", "video/mp4"}, {".m4v", "video/x-m4v"}, {".mov", "video/quicktime"}, {".webm", "video/webm"}, {".mkv", "video/x-matroska"},
	{".jpg", "image/jpeg"}, {".jpeg", "image/jpeg"}, {".png", "image/png"}, {".gif", "image/gif"}, {".webp", "image/webp"},
	{".pdf", "application/pdf"}, {".epub", "application/epub+zip"}, {".txt", "text/plain"},
	{".mp3", "audio/mp3"}, {".m4a", "audio/x-m4a"}, {".opus", "audio/opus"},
}

// TypeOf returns the media type of an extension such as ".mp3", or "".
func TypeOf(extension string) string {
	for _, t := range types {
		if strings.EqualFold(t.extension, extension) {
			return t.mediaType
		}
	}
	return ""
}

// ExtensionOf is the reverse of TypeOf.
func ExtensionOf(mediaType string) string {
	for _, t := range types {
		if t.mediaType == mediaType {
			return t.extension
		}
	}
	return ""
}

func mediaTypeOf(f actors.File) string {
	if signed, _, err := mime.ParseMediaType(f.Details.MediaType); err == nil && strings.Contains(signed, "/") {
		return signed
	}
	return cmp.Or(TypeOf(path.Ext(f.Path)), unknownType)
}

// isInert reports whether no browser runs the type as a page. Any type with +xml may be run as one.
func isInert(mediaType string) bool {
	plays := strings.HasPrefix(mediaType, "audio/") || strings.HasPrefix(mediaType, "video/")
	return plays && !strings.Contains(mediaType, "+") || slices.Contains([]string{"image/jpeg", "image/png", "image/gif", "image/webp"}, mediaType)
}
