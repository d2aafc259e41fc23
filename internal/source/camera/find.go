package camera

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

const (
	// probedFragments is how many prft boxes a Search with a Limit reads: a minute's, even at one for each frame.
	probedFragments = 4096
	// maxWithoutRecord is for how long a track is read that shows no record, before it is taken to have none.
	maxWithoutRecord = 10 * time.Minute
)

// Search says how to look for records.
type Search struct {
	// DateOrder settles a date such as 09.11.2023.
	DateOrder clock.DateOrder

	Zone *time.Location // of those that have none, or nil
	// Limit, if it is not zero, is for how much video they are wanted.
	Limit time.Duration
	// Converter knows the leap seconds, which GPS time lacks.
	Converter stamp.Converter
}

// Found is what an input has.
type Found struct {
	All  []*Series         // the best first
	Tags map[string]string // all of the container's
}

// HasTracks reports whether an input is of a format whose records must be read before its video, and so from a file.
func HasTracks(in *container.Input) bool {
	return box.Sniff(in.Head) || container.SniffMatroska(in.Head)
}

// Find finds the records in and beside an input, before any packet of it is read.
func (search Search) Find(ctx context.Context, in *container.Input, header container.Header) (found Found, err error) {
	found.Tags = maps.Clone(header.Info().Tags)
	if in.File != nil && HasTracks(in) {
		if err := search.findTracks(ctx, in, &found); err != nil {
			return found, err
		}
		found.add(search.findGPSLog(isobmff.Of(ctx, in)))
		most := MaxRecords
		if search.Limit != 0 {
			most = probedFragments
		}
		times, err := isobmff.Of(ctx, in).ProducerTimes(most)
		if len(times) > 0 || err != nil {
			found.All = append(found.All, &Series{
				Kind:       ProducerTime,
				Resolution: time.Microsecond,
				byPosition: times,
				Problem:    err,
			})
		}
	}
	found.add(search.findSidecars(ctx, in)...)
	found.add(findApple(found.Tags))
	found.add(findDates(header)...)
	found.add(findAVCHD(ctx, in, header))
	for _, s := range found.All {
		search.settle(s, found.Tags)
	}
	slices.SortStableFunc(found.All, func(a, b *Series) int { return cmp.Compare(a.rank(), b.rank()) })
	return found, context.Cause(ctx)
}

func (s *Series) rank() int {
	if s.isGuess {
		return len(preference)
	}
	return slices.Index(preference, s.Kind)
}

func (f *Found) add(series ...*Series) {
	for _, s := range series {
		if s != nil && !slices.ContainsFunc(f.All, func(other *Series) bool { return other.Kind == s.Kind }) {
			f.All = append(f.All, s)
		}
	}
}

func (search Search) settle(s *Series, tags map[string]string) {
	s.settleDates(search.DateOrder, tags)
	s.Zone = search.Zone
	if s.Kind == GPSLog { // it may be UTC beside a creation time that is local, which would prove the opposite zone
		return
	}
	if created, err := stamp.ParseUTC(tags["creation_time"]); err == nil {
		s.proveZone(created.Time())
	}
}

// findTracks reads the tracks of subtitles, GPMF and CAMM, and the tags that only libavformat shows.
func (search Search) findTracks(ctx context.Context, in *container.Input, found *Found) error {
	again := isobmff.WithoutFrames(ctx, in)
	defer again.Close()
	demuxer, err := demux.Open(ctx, again, demux.ForTracks)
	if err != nil { // such as a segment; the reader of the video has the last word
		return context.Cause(ctx)
	}
	maps.Copy(found.Tags, demuxer.Info().Tags)
	var gopro gpmf
	var goproErr error
	motion := newCAMM(search, found.Tags, time.Now())
	subtitles := map[int]*cues{}
	problems := map[int]error{}
	wantsMore := func(s *Series) bool { return search.Limit == 0 || s == nil || s.span() < search.Limit }
	err = demuxer.ReadTracks(cmp.Or(search.Limit, maxWithoutRecord), func(s demux.Sample) (more bool) {
		if s.Kind == demux.GPMF {
			goproErr = gopro.take(s.Data, s.PTS, s.Duration)
			isAbsent := gopro.gps9 == nil && gopro.gpsu == nil && search.Limit > 0 && s.PTS > search.Limit
			return goproErr == nil && !isAbsent && wantsMore(cmp.Or(gopro.gps9, gopro.gpsu))
		}
		if s.Kind == demux.CAMM {
			return motion.take(s.Data, s.PTS)
		}
		if subtitles[s.Stream] == nil {
			subtitles[s.Stream] = &cues{Series: Series{Kind: SubtitleTrack, byPTS: true}}
		}
		c := subtitles[s.Stream]
		text := strings.NewReplacer("\n", " ", `\N`, " ").Replace(string(s.Data[:min(len(s.Data), maxCue)]))
		more, problems[s.Stream] = c.take(text, s.PTS, s.PTS+s.Duration)
		return more && problems[s.Stream] == nil && wantsMore(&c.Series)
	})
	found.add(gopro.finish(cmp.Or(goproErr, err))...)
	found.add(motion.finish(err))
	for _, stream := range slices.Sorted(maps.Keys(subtitles)) {
		if s := subtitles[stream].finish(cmp.Or(problems[stream], err)); !errors.Is(s.Problem, errNoDate) {
			found.add(s)
		}
	}
	return nil
}

func findApple(tags map[string]string) *Series {
	text, ok := tags["com.apple.quicktime.creationdate"]
	if !ok {
		return nil
	}
	r, resolution, err := readCue(text)
	if err != nil {
		return &Series{Kind: Apple, Problem: errors.Errorf("%.40q is no date", text)}
	}
	s := &Series{Kind: Apple}
	s.Problem = s.add(entry{reading: r}, resolution)
	return s
}

// findDates returns the series that a demuxer fills as it reads.
func findDates(header container.Header) (all []*Series) {
	dater, ok := header.(container.Dater)
	if !ok {
		return nil
	}
	kindOf := map[container.DateKind]Kind{
		container.SenderReport:    RTCP,
		container.ProgramDateTime: HLS,
		container.ProducerTime:    ProducerTime,
		container.RecordingTime:   ONVIF,
		container.PlaybackReport:  RTCP,
	}
	for kind, resolution := range dater.DateKinds() {
		s := &Series{Kind: kindOf[kind], Resolution: resolution, byPacket: map[*container.Stream]packetReadings{}}
		s.isPlayback = kind == container.PlaybackReport
		dater.OnDate(func(d container.Date) {
			if d.Kind == kind {
				s.note(d.Stream, d.Packet, reading{time: stamp.FromTime(d.Time), isLocal: d.IsLocal})
			}
		})
		all = append(all, s)
	}
	return all
}

// peekedPackets is more than a group of pictures has, and each group has an AVCHD date.
const peekedPackets = 128

// findAVCHD looks into the first packets of a file. Of a pipe it cannot tell.
func findAVCHD(ctx context.Context, in *container.Input, header container.Header) *Series {
	s := &Series{
		Kind:       AVCHD,
		Resolution: time.Second,
		byPacket:   map[*container.Stream]packetReadings{},
		isGuess:    in.File == nil,
	}
	isH264 := slices.ContainsFunc(header.Streams(), func(s *container.Stream) bool {
		return s.Track.Codec == bitstream.H264
	})
	if !isH264 || playlist.Sniff(in.Head) || playlist.IsManifest(in.Head) || in.Head == nil {
		return nil
	} else if s.isGuess {
		return s
	}
	again := in.Again()
	defer again.Close()
	reader, err := formats.NewReader(ctx, again)
	for i := 0; i < peekedPackets && err == nil; i++ {
		var p container.Packet
		if p, err = reader.Read(); err == nil {
			if d, ok := readAVCHD(p.Data); ok {
				s.isLocal = !d.hasZone
				return s
			}
		}
	}
	return nil
}

// Choose returns the series of a kind, or else the best that can be used. It also says which better ones cannot be.
func (f *Found) Choose(kind Kind) (chosen *Series, passed []string, err error) {
	var others []string
	for _, s := range f.All {
		switch {
		case kind != Best && s.Kind != kind && !s.isGuess:
			others = append(others, s.Kind.String())
		case kind != Best && s.Kind != kind:
		case s.Problem != nil:
			passed = append(passed, s.String()+" cannot be used: "+s.Problem.Error())
		case s.NeedsZone():
			return nil, nil, errors.WithMessage(ErrNoZone, s.String())
		case !s.isGuess || len(passed) == 0:
			return s, passed, nil
		}
	}
	switch {
	case len(passed) > 0:
		return nil, nil, errors.New(strings.Join(passed, "; "))
	case len(others) > 0:
		return nil, nil, errors.Errorf("it has no %s record, but has %s; see --camera-record",
			kind, strings.Join(others, " and "))
	}
	return nil, nil, ErrNone
}

// ErrNone reports an input with no record.
var ErrNone = errors.New("no camera's record of time is in it or beside it; mispstamp probe shows what else it has")
