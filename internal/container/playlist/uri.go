package playlist

import (
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/pkg/errors"
)

// A file is named as everywhere in this module: by a path, as SCHEME://BUCKET/KEY, or by a URL of HTTP. Only in the
// last are characters escaped. The name of a folder ends in a slash.

// scheme needs two letters, so that it is not the drive of a path on Windows.
var scheme = regexp.MustCompile(`^[[:alpha:]][[:alnum:]+.-]+:`)

// IsServed reports whether a name is a URL of HTTP.
func IsServed(name string) bool {
	found := strings.ToLower(scheme.FindString(name))
	return found == "http:" || found == "https:"
}

// isAbsolute reports whether a URI leads to the same place from any folder.
func isAbsolute(uri string) bool {
	hasHost := strings.HasPrefix(uri[len(scheme.FindString(uri)):], "//")
	return hasHost || strings.HasPrefix(uri, "/") || strings.HasPrefix(uri, "data:") || filepath.VolumeName(uri) != ""
}

// splitName returns the bucket or the server of a name, which is "" for a path, and the rest without escapes or query.
func splitName(name string) (origin, rest string) {
	before, after, isRemote := strings.Cut(name, "://")
	if !isRemote {
		return "", filepath.ToSlash(name)
	}
	if IsServed(name) {
		after = unescape(withoutQuery(after))
	}
	host, rest, _ := strings.Cut(after, "/")
	return before + "://" + host, "/" + rest
}

func withoutQuery(uri string) string {
	if end := strings.IndexAny(uri, "?#"); end >= 0 {
		return uri[:end]
	}
	return uri
}

// withoutLogin returns a URL without the name and password that it has from the playlist's.
func withoutLogin(name string) string {
	parsed, err := url.Parse(name)
	if err != nil {
		return name
	}
	parsed.User = nil
	return parsed.String()
}

// unescape leaves text as it is if a percent sign in it begins no escape.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}

// escape returns the relative URI of a slash path.
func escape(relative string) string {
	const unsafeInDocuments = "&$" // one begins an entity of XML, the other an identifier of a template
	escaped := (&url.URL{Path: relative}).String()
	for _, c := range unsafeInDocuments {
		escaped = strings.ReplaceAll(escaped, string(c), url.QueryEscape(string(c)))
	}
	return escaped
}

// resolver finds the files that URIs lead to (RFC 3986, 5.2).
type resolver struct {
	exists func(name string) bool // may be nil
}

// resolve returns the name of what a URI leads to from a file or a folder. It also returns the slash path by which it
// gets there, which is "" if the same text would not do in a copy of the two that is stored elsewhere.
func (r resolver) resolve(base, uri string) (name, way string, err error) {
	if IsServed(base) {
		return resolveURL(base, uri)
	}
	if rest, isFile := strings.CutPrefix(uri, "file:"); isFile && strings.HasPrefix(rest, "/") {
		uri = "/" + strings.TrimLeft(strings.TrimPrefix(rest, "//localhost"), "/")
	}
	if isAbsolute(uri) && scheme.MatchString(uri) {
		return uri, "", nil
	}
	way = unescape(withoutQuery(uri))
	name = join(base, way)
	// FFmpeg, for one, writes a file's name as it is, even if that has a character which a URI must escape.
	if way != uri && r.exists != nil && (way == "" || !r.exists(name)) && r.exists(join(base, uri)) {
		way = uri
		name = join(base, uri)
	}
	if isAbsolute(uri) {
		way = ""
	}
	return name, way, nil
}

func resolveURL(base, uri string) (name, way string, err error) {
	from, err := url.Parse(base)
	if err != nil {
		return "", "", errors.New("its own URL cannot be read")
	}
	to, err := url.Parse(uri)
	if err != nil && !isAbsolute(uri) { // it is a file's name as it is
		to, err = &url.URL{Path: uri}, nil
	}
	if err != nil {
		return "", "", errors.New("it has a URI that cannot be read")
	}
	to.Fragment = ""
	if !isAbsolute(uri) && to.Scheme == "" && to.RawQuery == "" { // only a server has a use for a query
		way = to.Path
	}
	return from.ResolveReference(to).String(), way, nil
}

// join returns the name that a slash path leads to from a stored file or folder.
func join(base, way string) string {
	origin, rest := splitName(base)
	switch {
	case way == "":
		return base
	case isAbsolute(way):
		rest = way
	default:
		rest = folderOf(rest) + way
	}
	joined := clean(rest)
	if origin == "" && !strings.HasSuffix(joined, "/") {
		return filepath.FromSlash(joined)
	}
	return origin + joined
}

// folderOf returns a slash path up to and with its last slash.
func folderOf(name string) string { return name[:strings.LastIndexByte(name, '/')+1] }

// clean is [path.Clean], but a folder keeps its slash.
func clean(name string) string {
	cleaned := path.Clean(name)
	last := name[len(folderOf(name)):]
	if isFolder := last == "" || last == "." || last == ".."; isFolder && cleaned != "/" {
		return cleaned + "/"
	}
	return cleaned
}

// relative returns the slash path from a folder to a file or folder, both slash paths, if there is one.
func relative(folder, to string) (way string, ok bool) {
	way, err := filepath.Rel(filepath.FromSlash(path.Clean(folder)), filepath.FromSlash(to))
	way = filepath.ToSlash(way)
	if strings.HasSuffix(to, "/") {
		way += "/"
	}
	return way, err == nil
}

// Way returns the slash path from the folder of one file to another file or folder, if they are in the same store or on
// the same server.
func Way(from, to string) (way string, ok bool) {
	origin, rest := splitName(from)
	otherOrigin, other := splitName(to)
	if origin == "" && filepath.IsAbs(from) != filepath.IsAbs(to) {
		rest = absolute(rest)
		other = absolute(other)
	}
	way, ok = relative(folderOf(rest), other)
	return way, ok && origin == otherOrigin
}

func absolute(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	here, _ := filepath.Abs(".") // if that fails, there is no way between the two
	return clean(filepath.ToSlash(here) + "/" + name)
}

// PathOf returns the slash path in a name, without its bucket or server, escapes and query.
func PathOf(name string) string {
	_, rest := splitName(name)
	return rest
}
