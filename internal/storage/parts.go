package storage

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/web"
)

// This file opens the parts of an input: the files that it names, such as the segments of a playlist.

var protocolPrefix = regexp.MustCompile(`^[[:alnum:]+.-]+:`)

// pathOf returns the file that FFmpeg takes a name for, if it does.
func pathOf(name string) (path string, ok bool) {
	if path, ok := strings.CutPrefix(name, "file:"); ok {
		return path, true
	}
	return name, !protocolPrefix.MatchString(name) || filepath.VolumeName(name) != ""
}

// fileURL returns a path as FFmpeg is to be given it.
func fileURL(path string) string { return "file:" + filepath.ToSlash(path) }

// Watch returns a Watch for a demuxer, and the options that keep it to the protocols that it may use. With a root, that
// is none: a demuxer that opens files without asking, as concat does, could not be kept inside it.
func (in *Input) Watch(ctx context.Context, root string) (*shim.Watch, shim.Options, error) {
	options := in.network.options(nil)
	if allowed := in.protocols(root); allowed != "" {
		options["protocol_whitelist"] = allowed
	}
	watch, err := in.network.watch(ctx, in.Name)
	return watch, options, err
}

// protocols returns what FFmpeg would allow had it opened the input itself, or "" for any.
func (in *Input) protocols(root string) string {
	switch {
	case root != "" || IsObject(in.Name):
		return "none"
	case IsSDP(in.Name):
		return "file,udp,rtp,srtp"
	case in.IsNamed:
		return "file,crypto,data"
	case in.Location != "":
		return "http,https,tls,rtp,tcp,udp,crypto,httpproxy,data"
	}
	return ""
}

// Confinement returns the folder or URL outside which the input may name nothing, if a file is held to the given one.
func (in *Input) Confinement(folder string) string {
	if IsObject(in.Name) {
		return in.objectConfinement(folder)
	}
	if folder == "" || !IsURL(in.Name) {
		return folder
	}
	if slices.Contains(sessionSchemes, Scheme(in.Name)) { // it names nothing else
		return ""
	}
	name, _, _ := strings.Cut(in.Name, "?")
	if last := strings.LastIndexByte(name, '/'); last > strings.Index(name, "://")+len(":/") {
		return name[:last]
	}
	return name
}

// objectConfinement keeps an object to its bucket at the least, because it may have come from anyone.
func (in *Input) objectConfinement(folder string) string {
	if _, isBelow := Below(folder, in.Name); isBelow {
		return folder
	} else if folder != "" {
		return Dir(in.Name)
	}
	own := in.Name
	for Dir(own) != own {
		own = Dir(own)
	}
	return own
}

// objectFolder is where FFmpeg is told that objects lie. Its demuxers ask for no protocol that they do not know.
const objectFolder = "/dev/null/s3/"

// URL returns the name by which FFmpeg is to know the input.
func (in *Input) URL() string {
	switch {
	case IsObject(in.Name):
		return "file:" + objectFolder + in.Name[len("s3://"):]
	case in.IsNamed || IsSDP(in.Name):
		return fileURL(in.Name)
	}
	return in.Name
}

// NameOf returns the file, object or URL that FFmpeg means.
func NameOf(url string) string {
	name := strings.TrimPrefix(url, "file:")
	if key, ok := strings.CutPrefix(name, objectFolder); ok {
		return "s3://" + path.Clean(key)
	}
	return name
}

// OpenPart opens what a demuxer asks for, or returns nil to leave that to FFmpeg. The root is that of [Input.Confinement].
// If it is promised, a server that lacks it is asked again.
func (in *Input) OpenPart(ctx context.Context, r *shim.Request, root string, promised bool) (part *Input, err error) {
	name, isEncrypted := r.URL, r.Options["key"] != "" && strings.HasPrefix(r.URL, "crypto")
	if isEncrypted {
		name = name[len("crypto:"):]
	}
	name, isPath := pathOf(name)
	if IsObject(in.Name) {
		name = NameOf(name)
	}
	protocol := cmp.Or(Scheme(name), "file")
	if root != "" {
		if name, err = confine(name, isPath, root); err != nil {
			return nil, err
		}
		r.Unlisted = true
	}
	if !isPath {
		r.Add = in.network.options(nil)
	}
	isRange := isPath && r.Options["end_offset"] != ""
	if r.Writing || (isEncrypted && isRange && root == "") || (root == "" && !in.allows(protocol)) || (!isPath && !in.network.speaks(name)) {
		return nil, nil
	}
	part = &Input{Name: name, Access: Access{Timeout: in.Timeout}, Arrivals: &Arrivals{}, network: in.network}
	err = part.openAsPart(ctx, isPath, r.Options, promised)
	if in.Parts.Add(name); err == nil && isEncrypted {
		err = part.decrypt(r.Options["key"], r.Options["iv"])
	}
	if err != nil {
		part.Close()
		return nil, err
	}
	return part, nil
}

func (in *Input) openAsPart(ctx context.Context, isPath bool, format shim.Options, promised bool) error {
	switch {
	case IsObject(in.Name):
		return in.openObject(ctx)
	case isPath:
		return in.openPath(ctx)
	}
	return in.download(ctx, format, map[bool]web.Purpose{true: web.Promised}[promised])
}

// Narrow makes a file only a range of itself.
func (in *Input) Narrow(from, to int64) error {
	if from < 0 || from >= to || to > in.Size {
		return errors.Errorf("it has %d bytes, and no range from %d to %d", in.Size, from, to)
	}
	return in.readFile(io.NewSectionReader(in.File, from, to-from))
}

func (in *Input) allows(protocol string) bool {
	lists := func(list string) bool { return slices.Contains(strings.Split(list, ","), protocol) }
	allowed := cmp.Or(in.Options["protocol_whitelist"], in.protocols(""))
	return (allowed == "" || allowed == "ALL" || lists(allowed)) && !lists(in.Options["protocol_blacklist"])
}

// ErrOutside reports an input that names what it may not.
var ErrOutside = errors.New("it refers to a file or URL outside the root")

// Climbs reports whether the rest of a URL or an object's name, after a prefix, could lead a server out of that.
// The query of an HTTP URL cannot, and a signature may hold anything.
func Climbs(name, rest string) bool {
	if IsObject(name) {
		return slices.Contains(strings.Split(rest, "/"), "..")
	} else if isHTTP(name) {
		rest, _, _ = strings.Cut(rest, "?")
	}
	return strings.Contains(rest, "..") || strings.Contains(strings.ToLower(rest), "%2e")
}

// confine returns the name of a plain file that really is under root, or of a URL that does not climb out of it.
func confine(name string, isPath bool, root string) (string, error) {
	prefix := strings.TrimSuffix(root, "/") + "/"
	if IsURL(root) || IsObject(root) {
		if rest, ok := strings.CutPrefix(name, prefix); ok && !Climbs(name, rest) {
			return name, nil
		}
	} else if isPath {
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			return "", errors.WithStack(err)
		}
		absolute, _ := filepath.Abs(name)
		if path, err := filepath.EvalSymlinks(absolute); err == nil && strings.HasPrefix(filepath.ToSlash(path), filepath.ToSlash(prefix)) && isRegular(path) {
			return path, nil
		}
	}
	return "", fault.Mark(errors.Errorf("it refers to a file or URL outside %s", root), ErrOutside)
}
