package storage

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"os"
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
	return name, !protocolPrefix.MatchString(name)
}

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
	case root != "":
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

// OpenPart opens what a demuxer asks for, or returns nil to leave that to FFmpeg. The root is that of [Input.Confinement].
// If it is promised, a server that lacks it is asked again.
func (in *Input) OpenPart(ctx context.Context, r *shim.Request, root string, promised bool) (part *Input, err error) {
	name, isEncrypted := r.URL, r.Options["key"] != "" && strings.HasPrefix(r.URL, "crypto")
	if isEncrypted {
		name = name[len("crypto:"):]
	}
	name, isPath := pathOf(name)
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
	if isPath {
		err = part.openPath(ctx)
		in.Parts.Add(name)
	} else {
		err = part.download(ctx, r.Options, map[bool]web.Purpose{true: web.Promised}[promised])
	}
	if err == nil && isEncrypted {
		err = part.decrypt(r.Options["key"], r.Options["iv"])
	}
	if err != nil {
		part.Close()
		return nil, err
	}
	return part, nil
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

// confine returns the name of a plain file that really is under root, or of a URL that does not climb out of it.
func confine(name string, isPath bool, root string) (string, error) {
	prefix := strings.TrimSuffix(root, "/") + "/"
	if IsURL(root) {
		if rest, ok := strings.CutPrefix(name, prefix); ok && !strings.Contains(rest, "..") && !strings.Contains(strings.ToLower(rest), "%2e") {
			return name, nil
		}
	} else if isPath {
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			return "", errors.WithStack(err)
		}
		absolute, _ := filepath.Abs(name)
		if path, err := filepath.EvalSymlinks(absolute); err == nil && strings.HasPrefix(path, prefix) && isRegular(path) {
			return path, nil
		}
	}
	return "", fault.Mark(errors.Errorf("it refers to a file or URL outside %s", root), ErrOutside)
}

// Beside returns the file that lies beside one and has its name but for the extension, in any letter case, or "".
// If root is not "", it must really be in that folder.
func Beside(name, extension, root string) (string, error) {
	folder, base := filepath.Split(Path(name))
	stem := strings.TrimSuffix(base, filepath.Ext(base))
	entries, _ := os.ReadDir(filepath.Clean(folder)) // what cannot be listed has nothing beside it
	var exact, alike []string
	for _, entry := range entries {
		if other := entry.Name(); strings.EqualFold(other, stem+extension) && IsFile(folder+other) {
			if alike = append(alike, folder+other); strings.HasPrefix(other, stem) {
				exact = append(exact, folder+other)
			}
		}
	}
	if len(exact) > 0 {
		alike = exact
	}
	switch {
	case len(alike) == 0:
		return "", nil
	case len(alike) > 1:
		return "", errors.Errorf("both %s and %s could go with it", alike[0], alike[1])
	case root != "":
		return confine(alike[0], true, root)
	}
	return alike[0], nil
}
