package source

import (
	"cmp"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// check refuses a choice of sources, and the settings that do not go with it.
func check(named []*Kind, spec *Spec, settings *Settings) error {
	kind := &Kind{} // with which nothing goes
	switch {
	case len(named) == 1:
		kind = named[0]
	case len(named) > 1:
		return errors.New("several sources of time; give only one of " + flagList())
	case settings.Unnamed == IsMistake:
		return errors.New("no source of time; give one of " + flagList())
	}
	if spec.FollowClock && !spec.Now {
		return errors.New("--follow-clock goes only with --start now")
	}
	if err := cmp.Or(checkName(spec), checkChapters(spec)); err != nil {
		return err
	}
	if settings.KLVReading.Stream != nil && kind != &ownKLV && kind != &klvFile {
		return errors.New("--klv-stream goes only with --from-klv")
	}
	switch {
	case len(spec.More) == 0:
	case !kind.hasVideo || kind.fileIn(spec) == "":
		return errors.New("several files go only with --from-video, --from-klv=FILE and --from-camera=FILE")
	case !settings.Pairing.WantsPictures():
		return errors.New("only their pictures can tell several sources apart; leave out --offset and --match time")
	}
	if err := checkPairing(kind, &settings.Pairing); err != nil {
		return err
	}
	return checkRecords(kind, spec, &settings.List)
}

func checkName(spec *Spec) error {
	switch {
	case spec.NamePattern != "" && !spec.Name:
		return errors.New("--name-pattern goes only with --start name")
	case spec.Name && (spec.CreationTime || spec.hasStart()): // which the times of a list would hide
		return errors.New("several starts; give only one")
	}
	return CheckNamePattern(spec.NamePattern)
}

func checkPairing(kind *Kind, pairing *pair.Options) error {
	const onlyWithOriginal = " goes only with --from-video, --from-klv=FILE and --from-camera=FILE"
	switch {
	case pairing.Offset != nil && *pairing.Offset != 0 && !kind.hasVideo:
		return errors.New("--offset" + onlyWithOriginal)
	case pairing.Method == pair.ByPictures && !kind.hasVideo:
		return errors.New("--match pictures" + onlyWithOriginal)
	case pairing.Method == pair.ByPictures && pairing.Offset != nil:
		return errors.New("--offset pairs frames by time, and so does not go with --match pictures")
	case len(pairing.Streams) > 0 && kind.File == nil:
		return errors.New("--source-stream goes only with a source in another file")
	}
	return nil
}

// checkRecords refuses what describes the records of another source.
func checkRecords(kind *Kind, spec *Spec, options *clock.ListOptions) error {
	describesList := options.Column != "" || options.Unit != 0 || options.Scale != clock.UnstatedScale
	switch {
	case !spec.CameraRecord.IsValid():
		return errors.New("the camera's record is none that can be used")
	case spec.CameraRecord != camera.Best && kind != &ownCamera && kind != &cameraFile:
		return errors.New("--camera-record goes only with --from-camera")
	case describesList && kind != &list:
		return errors.New("--list-column, --list-unit and --list-scale go only with --from-list")
	}
	return nil
}
