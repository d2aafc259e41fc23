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

	localStart *stamp.UTC // that of --start, if it has no zone
}

// Kinds lists the sources. Their flags, what a worker lets them read and how a batch pairs files all follow from it.
var Kinds = []*Kind{&start, &creationTime, &now, &ownKLV, &klvFile, &ownCamera, &cameraFile, &Video, &list, &ownTAI, &callers}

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
	hasVideo bool             // its file may have frames, which are matched with the input's
	// It has clocks, or else a function that makes them once the input is open.
	clocks clocks
	open   func(context.Context, *Source) (clocks, error)
	timing timing // of the video in its file, if that takes more than the frames' own stamps
}

// clocks makes the clock of each video stream. What that reads stops when ctx ends.
type clocks func(ctx context.Context, s *Source, stream *container.Stream) (clock.Clock, error)

func suitsIf(serves func(name string) bool) func(string) int {
	return func(name string) int { return map[bool]int{true: 1}[serves(name)] }
}

// switchOrFile returns the Set of a flag that may name a file.
func switchOrFile(fields func(*Spec) (own *bool, file *string)) func(*Spec, string) error {
	return func(spec *Spec, text string) error {
		own, file := fields(spec)
		if *own, *file = text == "true", text; *own || text == "false" {
			*file = ""
		}
		return nil
	}
}

var callers = Kind{
	isSet: func(spec *Spec) bool { return spec.Clock != nil },
	clocks: func(_ context.Context, s *Source, stream *container.Stream) (clock.Clock, error) {
		return s.spec.Clock(stream.Index), nil
	},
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
