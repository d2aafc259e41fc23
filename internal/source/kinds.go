package source

import (
	"context"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Spec says where time comes from. The media package offers it as Source, and describes the fields. So a field stays
// for ever, and it has no exported methods.
type Spec struct {
	Start        stamp.Time
	CreationTime bool
	Now          bool
	FollowClock  bool
	KLV          bool
	KLVFile      string
	Video        string
	List         string
	TAI          bool
	Clock        func(stream int) clock.Clock
	Camera       bool
	CameraFile   string
	CameraRecord camera.Kind
	More         []string
	Name         bool
	NamePattern  string
	Chapters     []string

	localStart *stamp.UTC // that of --start, if it has no zone
}

// Kinds lists the sources. Their flags, what a worker lets them read and how a batch pairs files all follow from it.
var Kinds = []*Kind{
	&start, &creationTime, &ownName, &now, &ownKLV, &klvFile, &ownCamera, &cameraFile, &Video, &list, &ownTAI,
	&callers,
}

// Kind describes one source of time.
type Kind struct {
	// Flag is the name of its flag, or "" if it is a value of another's.
	Flag, Usage string
	// Switch says that the flag may stand without a value, which is then "true".
	Switch bool
	// Set takes the flag's value. It may be nil where that is always the File.
	Set func(spec *Spec, value string) error
	// File, if the source names one, returns its field.
	File func(*Spec) *string
	// Suits says how well a file in a folder would serve, by its name: the higher the better, and zero not at all.
	Suits func(name string) int

	isSet    func(*Spec) bool // may be nil if there is a File
	hasVideo bool             // its file may be the input's original, whose frames are then paired with the input's

	// rereadsInput, if set, reports whether an input that is a pipe would have to be read more than once.
	rereadsInput func(context.Context, *request, *container.Input) bool
	// open is called once the input is open.
	open func(context.Context, *request) (clocks, error)
}

// clocks makes the clock of each video stream. What that reads stops when ctx ends.
type clocks func(ctx context.Context, stream *container.Stream) (*Clock, error)

// perStream returns the open of a Kind whose streams share nothing.
func perStream(
	clockOf func(*request, *container.Stream) (*Clock, error),
) func(context.Context, *request) (clocks, error) {
	return func(_ context.Context, r *request) (clocks, error) {
		return func(_ context.Context, stream *container.Stream) (*Clock, error) { return clockOf(r, stream) }, nil
	}
}

// suitsIf returns the Suits of a source for which a file either serves or does not.
func suitsIf(serves func(name string) bool) func(string) int {
	return func(name string) int {
		if serves(name) {
			return 1
		}
		return 0
	}
}

// switchOrFile returns the Set of a flag that may name a file.
func switchOrFile(fields func(*Spec) (own *bool, file *string)) func(*Spec, string) error {
	return func(spec *Spec, text string) error {
		own, file := fields(spec)
		*own = text == "true"
		*file = text
		if text == "true" || text == "false" {
			*file = ""
		}
		return nil
	}
}

// callers is the source of a Go program that has clocks of its own.
var callers = Kind{
	isSet: func(spec *Spec) bool { return spec.Clock != nil },
	open: perStream(func(r *request, stream *container.Stream) (*Clock, error) {
		return &Clock{Time: r.Clock(stream.Index), suits: suitsAll}, nil
	}),
}

// namedKinds returns the sources that a Spec names.
func namedKinds(spec *Spec) (named []*Kind) {
	for _, k := range Kinds {
		isNamed := k.fileIn(spec) != "" || (k.isSet != nil && k.isSet(spec))
		// The times of a list may count from zero.
		isStartOfList := spec.List != "" && (k == &start || k == &creationTime || k == &ownName)
		if isNamed && !isStartOfList {
			named = append(named, k)
		}
	}
	return named
}

func (k *Kind) fileIn(spec *Spec) string {
	if k.File == nil {
		return ""
	}
	return *k.File(spec)
}

// ByFlag returns the source that a flag chooses, or nil.
func ByFlag(name string) *Kind {
	if i := slices.IndexFunc(Kinds, func(k *Kind) bool { return k.Flag == name }); i >= 0 && name != "" {
		return Kinds[i]
	}
	return nil
}

// flagList names the flags of all sources, in a sentence.
func flagList() string {
	var flags []string
	for _, k := range Kinds {
		if k.Flag != "" {
			flags = append(flags, "--"+k.Flag)
		}
	}
	return strings.Join(flags[:len(flags)-1], ", ") + " and " + flags[len(flags)-1]
}

// Files returns the files that a Spec names.
func Files(spec *Spec) (files []string) {
	for _, k := range Kinds {
		if file := k.fileIn(spec); file != "" {
			files = append(files, file)
		}
	}
	return append(files, spec.More...)
}

// IsRepeatable reports whether the flag may name several files, as the sources of a reel.
func (k *Kind) IsRepeatable() bool { return k.hasVideo }

// Take takes a value of the flag.
func (k *Kind) Take(spec *Spec, value string) error {
	var one Spec
	if k.IsRepeatable() {
		if err := k.set(&one, value); err != nil {
			return err
		}
	}
	first, another := k.fileIn(spec), k.fileIn(&one)
	if first == "" || another == "" {
		return k.set(spec, value)
	}
	if another != first && !slices.Contains(spec.More, another) {
		spec.More = append(spec.More, another)
	}
	return nil
}

func (k *Kind) set(spec *Spec, value string) error {
	if k.Set != nil {
		return k.Set(spec, value)
	}
	*k.File(spec) = value
	return nil
}
