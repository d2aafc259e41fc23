package job

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
)

// Sandbox is what a worker lets jobs do, because they come from the network.
// It does not guard against someone who can change the links in its root while a job runs.
type Sandbox struct {
	// S3 says how buckets are reached, for the root and for every job.
	S3 media.S3
	// AllowsExifTool lets a job's input be given to that program.
	AllowsExifTool bool

	root    string
	urls    []string
	options []string
}

// NewSandbox returns one that allows the files or objects under root, the URLs and objects that begin with one of
// urls, and the FFmpeg options with the given names.
func NewSandbox(root string, urls, options []string) (*Sandbox, error) {
	resolved, err := storage.Canonical(root)
	if err != nil {
		return nil, fault.InFile(root, err)
	}
	for _, prefix := range urls {
		if storage.IsLocal(prefix) {
			const problem = "--allow-url %s: give the start of a URL, such as https://media.example/"
			return nil, fault.Usage(errors.Errorf(problem, prefix))
		}
	}
	return &Sandbox{root: resolved, urls: urls, options: options}, nil
}

// admit replaces every name in a run by the file that it leads to, and refuses what is not allowed.
func (s *Sandbox) admit(r *run) error {
	r.Root = s.root
	r.S3 = s.withOwn(r.S3)
	private.Of(&r.Options).NoExifTool = !s.AllowsExifTool
	for _, name := range append(r.Paths(), &r.in, &r.out) {
		if *name == "" {
			continue
		}
		resolved, err := s.resolve(storage.Path(*name))
		if err != nil {
			return fault.InFile(*name, err)
		}
		*name = resolved
	}
	keys := slices.Concat(slices.Sorted(maps.Keys(r.InputOptions)), slices.Sorted(maps.Keys(r.OutputOptions)))
	for _, key := range keys {
		if !slices.Contains(s.options, key) {
			return errors.Errorf("the worker does not allow the FFmpeg option %q; see its --allow-option", key)
		}
	}
	return checkFormats(r)
}

// checkFormats refuses the formats that open files whose names the sandbox has not seen.
func checkFormats(r *run) error {
	format := r.OutputFormat
	if format == "" && r.job.Operation != Extract {
		format = muxers.Guess(r.out)
	}
	switch {
	case r.InputFormat == "lavfi":
		return errors.New("the worker does not allow the input format lavfi, which opens files of its own choosing")
	case !muxers.Exists(format) || !muxers.WritesOwnFiles(format):
		return nil
	case !slices.Contains([]string{"hls", "dash", "segment"}, format): // these keep to the folder that they are given
		const problem = "the worker does not allow the output format %s, which opens files of its own choosing"
		return errors.Errorf(problem, format)
	case storage.IsURL(r.in): // it may be live, and then segments are written in place, through any link of their name
		return errors.Errorf("the worker does not allow the output format %s for an input that is a URL", format)
	case format == "hls" && strings.Contains(filepath.Dir(r.out), "%v"):
		return errors.New("the worker does not allow %v in the folder of a playlist, which FFmpeg replaces by a number")
	}
	return nil
}

func (s *Sandbox) resolve(name string) (string, error) {
	if s.IsRemote() && storage.IsLocal(name) {
		if !filepath.IsLocal(name) {
			return "", errors.New("it is outside the worker's root, which is in a bucket; submit it with --root")
		}
		name = storage.Join(s.root, name)
	}
	if s.IsRemote() && isUnderURL(name, s.root) {
		return name, nil
	}
	if !storage.IsLocal(name) {
		if !slices.ContainsFunc(s.urls, func(prefix string) bool { return isUnderURL(name, prefix) }) {
			return "", errors.New("the worker does not allow this URL; see its --allow-url")
		}
		return name, nil
	}
	return s.resolvePath(name)
}

func (s *Sandbox) resolvePath(name string) (string, error) {
	if !filepath.IsAbs(name) {
		name = filepath.Join(s.root, name)
	}
	// The part that exists is resolved. What is yet to be made has no links in it.
	existing := filepath.Clean(name)
	missing := ""
	for _, err := os.Lstat(existing); err != nil && existing != filepath.Dir(existing); _, err = os.Lstat(existing) {
		missing = filepath.Join(filepath.Base(existing), missing)
		existing = filepath.Dir(existing)
	}
	resolved, err := filepath.EvalSymlinks(existing)
	if relative, _ := filepath.Rel(s.root, resolved); err != nil || !filepath.IsLocal(relative) {
		return "", errors.New("it is outside the worker's root, or is a link that leads outside it or nowhere")
	}
	if info, err := os.Stat(resolved); err == nil && missing == "" && !info.Mode().IsRegular() {
		return "", errors.New("a worker opens no folder, device, pipe or socket")
	}
	return filepath.Join(resolved, missing), nil
}

// isUnderURL does not let a prefix be continued into another host, another folder, or a protocol's options.
func isUnderURL(name, prefix string) bool {
	rest, found := strings.CutPrefix(name, prefix)
	if scheme := storage.Scheme(name); scheme == "http" || scheme == "https" {
		rest, _, _ = strings.Cut(rest, "?") // the query is the server's to judge, and may be a signature
	}
	if !found || storage.Climbs(name, rest) || (storage.IsURL(name) && strings.ContainsAny(rest, "?|\\@")) {
		return false
	}
	return rest == "" || strings.HasSuffix(prefix, "/") || rest[0] == '/'
}
