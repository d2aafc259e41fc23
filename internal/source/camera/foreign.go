package camera

import (
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/source/camera/exiftool"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file makes a series of the records that ExifTool reads and we do not.

// maxRecordGap is how far apart two records in a row may be and still confirm each other. Cameras write about one a
// second.
const maxRecordGap = 10 * time.Second

// IsUndated reports whether nothing that was found has a date, so that the input may have a record of some other kind.
func (f *Found) IsUndated() bool {
	return !slices.ContainsFunc(f.All, func(s *Series) bool { return !errors.Is(s.Problem, errNoDate) })
}

// AskExifTool returns the records that ExifTool finds in an input, if they can be used. Own is what Find has found.
// The creation time proves no zone here, because nothing tells which of the two is local.
func (search Search) AskExifTool(ctx context.Context, in *container.Input, own *Found) (*Series, error) {
	if in.File == nil {
		return nil, errors.New("ExifTool can read only a file, and no stream")
	}
	video := exiftool.Video{Bytes: in.File, IsTransportStream: mpegts.Sniff(in.Head)}
	if in.IsNamed && !in.Can.Remote {
		video.Path = in.Name
	}
	records, err := exiftool.Read(ctx, video)
	if err != nil {
		return nil, err
	} else if len(records) == 0 {
		return nil, errors.New("ExifTool finds no dated record in it")
	}
	s := &Series{Kind: ExifTool, Zone: search.Zone, detail: "as " + records[0].Tag}
	isPlaced, err := s.takePlaced(records, isobmff.Of(ctx, in))
	if err == nil && !isPlaced {
		err = s.takeRoughStart(records)
	}
	if err == nil && s.NeedsZone() {
		err = ErrNoZone
	}
	if slices.ContainsFunc(own.All, func(other *Series) bool { return other.detail == fromGPSEpoch }) {
		s.warn(warning.ZoneAssumed, "the CAMM track counts GPS time, which ExifTool reads without its leap seconds, "+
			"and may read ten years early; use --camera-record camm")
	}
	return s, errors.WithMessage(err, s.String())
}

// takePlaced takes the records of the first track that gives them places in the video, and reports whether one does.
// The file is nil unless it is an MP4.
func (s *Series) takePlaced(records []exiftool.Record, file *isobmff.File) (bool, error) {
	first := slices.IndexFunc(records, func(r exiftool.Record) bool { return r.HasPlace })
	if first < 0 {
		return false, nil
	}
	track := records[first].Track
	var zero time.Duration
	if track > 0 && file != nil {
		if zero, s.byPTS = file.MediaZero(track - 1); !s.byPTS {
			return false, nil
		}
	}
	latest := records[first].Place - 1
	for _, r := range records {
		if !r.HasPlace || r.Track != track || r.Place <= latest {
			continue
		}
		latest = r.Place
		if err := s.add(entry{readingOf(r), zero + r.Place}, r.Resolution); err != nil {
			return false, err
		}
	}
	return true, nil
}

// takeRoughStart gives the first frame the time of the first record that the next one confirms. A receiver's very first
// may be left over from its last use.
func (s *Series) takeRoughStart(records []exiftool.Record) error {
	start := records[0]
	for i := 1; i < len(records); i++ {
		if gap := records[i].Time.Sub(records[i-1].Time); gap > 0 && gap <= maxRecordGap {
			start = records[i-1]
			break
		}
	}
	s.detail += ", for a rough start only"
	s.warn(warning.RecordMisplaced, "the records that ExifTool finds have no place in the video, so the first is "+
		"taken for the first frame; that is a rough start, which is late by as long as the camera took to write "+
		"one, as while it had no GPS fix; if the time is known, give it with --start")
	return s.add(entry{reading: readingOf(start)}, start.Resolution)
}

func readingOf(r exiftool.Record) reading {
	return reading{time: stamp.FromTime(r.Time), isLocal: r.IsLocal}
}
