package source

import (
	"context"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/chapter"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file lets time run on across the chapters that a camera has split a recording into.

// ChapterFlag is the flag that names them.
const ChapterFlag = "chapter"

// UsesChapters reports whether a source's time can run on across chapters, and whether later ones bear on it too.
func UsesChapters(spec *Spec) (earlier, later bool) {
	named := namedKinds(spec)
	if len(named) != 1 {
		return false, false
	}
	return slices.Contains([]*Kind{&start, &creationTime, &ownName, &ownCamera}, named[0]), named[0] == &ownCamera
}

func checkChapters(spec *Spec) error {
	if uses, _ := UsesChapters(spec); len(spec.Chapters) > 0 && !uses {
		return errors.New("--chapter goes only with --from-camera, and with --start and a time, creation-time or name")
	}
	if len(spec.Chapters) > chapter.MaxChapters {
		return errors.Errorf("a recording may have %d chapters", chapter.MaxChapters)
	}
	for i, name := range spec.Chapters {
		if slices.Contains(spec.Chapters[:i], name) {
			return errors.Errorf("--chapter names %s twice", fault.MaskName(name))
		}
	}
	return nil
}

// ownChapter returns the input's place among the chapters.
func (r *request) ownChapter() (int, error) {
	if in := r.input.In; in != nil {
		isInput := func(name string) bool { return storage.Path(name) == in.Name || storage.IsSame(name, in.Name) }
		if i := slices.IndexFunc(r.Chapters, isInput); i >= 0 {
			return i, nil
		}
	}
	return 0, fault.Usage(errors.New("--chapter must name every file of the recording, the input too"))
}

// readChapter opens one for as long as read takes.
func (r *request) readChapter(
	ctx context.Context, name string, read func(*container.Input, *chapter.Header) error,
) error {
	in, err := r.Files.Open(ctx, name, nil)
	if err != nil {
		return fault.InFile(name, err)
	}
	defer in.Close()
	header, err := chapter.Read(ctx, in)
	if err == nil {
		err = read(in, &header)
	}
	return fault.InFile(name, err)
}

// startOfChapter returns when the input begins, given what a source says of each chapter by itself. A chapter that has
// the start of the one before, or one that agrees with its end, begins just where that ends. Any other has its own.
func (r *request) startOfChapter(
	ctx context.Context, says func(*chapter.Header) (stamp.Instant, error),
) (begins stamp.Instant, _ error) {
	own, err := r.ownChapter()
	if err != nil {
		return begins, err
	}
	var saidBefore, ends stamp.Instant
	var joined []chapter.Header // from the last that has its own start
	for i, name := range r.Chapters[:own+1] {
		err := r.readChapter(ctx, name, func(_ *container.Input, h *chapter.Header) error {
			said, err := says(h)
			if err != nil {
				return err
			}
			begins = ends
			if i == 0 || (said != saidBefore && said.Sub(ends).Abs() >= chapter.Tolerance) {
				begins = said
				joined = nil
			}
			joined = append(joined, *h)
			saidBefore = said
			length, err := h.LengthAt(r.Pairing.Rate)
			ends = begins.Add(length)
			return err
		})
		if err != nil {
			return begins, err
		}
	}
	r.warnOfSeam(chapter.WhyNotWhole(joined))
	return begins, nil
}

// warnOfSeam says why the input's time may be wrong, which is taken from other chapters. There may be no reason.
func (r *request) warnOfSeam(why string) {
	if why != "" {
		r.Warn.Frames(0, 0).Printf(warning.CreationTime, "its time runs on from other chapters, but %s; "+
			"then every stamp may be wrong", why)
	}
}

// cameraChapters reads the records of a recording's chapters, each once.
type cameraChapters struct {
	ctx     context.Context
	request *request
	search  camera.Search
	read    map[int]*cameraChapter
}

type cameraChapter struct {
	camera.Chapter
	header chapter.Header
	found  camera.Found
}

// joinChapters returns the input's records together with those of the chapters around it. It returns nil if none has
// any that can be joined, as none can at another rate: the records have their places in the container's time.
func joinChapters(ctx context.Context, r *request) (*camera.Series, error) {
	own, err := r.ownChapter()
	if err != nil || r.Pairing.Rate.IsKnown() {
		return nil, err
	}
	all := &cameraChapters{ctx: ctx, request: r, search: r.cameraSearch(), read: map[int]*cameraChapter{}}
	if err := all.takeZoneOfFirst(); err != nil {
		return nil, err
	}
	like, lender, err := all.nearestSeries(own)
	if like == nil {
		return nil, err
	}
	r.warnOfSeam(all.whyNotWhole(min(own, lender), max(own, lender), like))
	recording := camera.Recording{Count: len(r.Chapters), Converter: r.Converter}
	recording.Chapter = func(index int) (camera.Chapter, error) {
		c, err := all.chapter(index)
		if err != nil {
			return camera.Chapter{}, err
		}
		c.Series = c.joinable(like.Kind)
		return c.Chapter, nil
	}
	return recording.Join(own, like)
}

// takeZoneOfFirst gives all chapters the zone that the first one's creation time proves. The later ones may share that
// time, and then prove nothing.
func (all *cameraChapters) takeZoneOfFirst() error {
	if all.search.Zone != nil {
		return nil
	}
	first, err := all.chapter(0)
	if err != nil {
		return err
	}
	if series := first.joinable(all.request.CameraRecord); series != nil {
		all.search.Zone = series.Zone
	}
	return nil
}

// nearestSeries returns the best records of a chapter or else of the nearest that has any, or nil.
func (all *cameraChapters) nearestSeries(own int) (_ *camera.Series, from int, _ error) {
	count := len(all.request.Chapters)
	for distance := range count {
		for _, index := range []int{own - distance, own + distance} {
			if index < 0 || index >= count {
				continue
			}
			c, err := all.chapter(index)
			if err != nil {
				return nil, 0, err
			}
			if series := c.joinable(all.request.CameraRecord); series != nil {
				return series, index, nil
			}
		}
	}
	return nil, 0, nil
}

// whyNotWhole returns what speaks against some chapters that have been read being one recording with such records, or
// "".
func (all *cameraChapters) whyNotWhole(first, last int, records *camera.Series) string {
	const furthest = 26 * time.Hour // that two zones are apart
	var headers []chapter.Header
	for index := first; index <= last; index++ {
		headers = append(headers, all.read[index].header)
	}
	if last > first && headers[0].RestsOnCreationTime(&headers[1]) && !records.IsNear(headers[0].Created, furthest) {
		return "the creation time that they share is far from the records, as if they had only been exported together"
	}
	return chapter.WhyNotWhole(headers)
}

func (c *cameraChapter) joinable(kind camera.Kind) *camera.Series {
	if series, _, err := c.found.Choose(kind); err == nil && series.CanBeJoined() {
		return series
	}
	return nil
}

func (all *cameraChapters) chapter(index int) (*cameraChapter, error) {
	if c := all.read[index]; c != nil {
		return c, nil
	}
	c := &cameraChapter{}
	all.read[index] = c
	read := func(in *container.Input, header *chapter.Header) error {
		in.HeadersOnly = true
		reader, err := formats.NewReader(all.ctx, in)
		if err != nil {
			return err
		}
		if c.found, err = all.search.Find(all.ctx, in, reader); err != nil {
			return err
		}
		for _, s := range reader.Streams() {
			s.Adopt() // of any codec
		}
		_, first, err := (&container.Frames{Reader: reader}).Next()
		if err != nil {
			return err
		}
		c.Zero = first.PTS - first.Elapsed
		c.Length = header.Length
		c.header = *header
		return nil
	}
	return c, all.request.readChapter(all.ctx, all.request.Chapters[index], read)
}
