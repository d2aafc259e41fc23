package isobmff

import (
	"io"
	"iter"
	"slices"
	"time"

	"github.com/pkg/errors"
)

// gpsRowsAt and gpsRowSize lay out the box: a version and a count, then an offset and a size for each block.
const gpsRowsAt, gpsRowSize = 8, 8

// GPSLog is the blocks that a dash camera's gps box lists.
type GPSLog struct {
	// Start is the PTS of the video's first sample, and Duration the length of them all, whether or not they are shown.
	Start, Duration time.Duration
	// IsInterleaved says that some of the blocks lie among the frames.
	IsInterleaved bool

	file  *File
	video *trak
	rows  []byte
}

// GPSBlock is one of them.
type GPSBlock struct {
	Row       int
	NextFrame time.Duration // on the clock of Start, when the frame that follows it in the file is decoded

	offset, size int64
}

// GPSLog returns the log of a file, if it has one, and video. The receiver may be nil.
func (f *File) GPSLog() (*GPSLog, bool) {
	if f == nil || f.moov == nil {
		return nil, false
	}
	index := f.moov.Find(gpsLog)
	video := slices.IndexFunc(f.tracks, (*trak).isVisual)
	if index == nil || len(index.Data) < gpsRowsAt || video < 0 {
		return nil, false
	}
	rows := index.Data[gpsRowsAt:]
	count := min(uint32At(index.Data, 4), int64(len(rows)/gpsRowSize))
	log := &GPSLog{file: f, video: f.tracks[video], rows: rows[:count*gpsRowSize]}
	samples := log.video.table.cursor()
	first, ok := samples.next()
	if !ok {
		return nil, false
	}
	last := first
	for s, ok := samples.next(); ok; s, ok = samples.next() {
		last = s
	}
	edits := log.video.edits // a copy, because a reader may be at another edit
	pts, _, _ := edits.present(&first)
	log.Start = log.video.duration(pts)
	log.Duration = log.video.duration(last.dts + last.duration)
	for row := range log.Len() {
		offset := uint32At(log.rows, row*gpsRowSize)
		log.IsInterleaved = log.IsInterleaved || (offset > first.offset && offset < last.offset)
	}
	return log, true
}

// Len returns how many rows the box has. Some may be empty.
func (l *GPSLog) Len() int { return len(l.rows) / gpsRowSize }

// Blocks returns those of the rows that are not empty.
func (l *GPSLog) Blocks() iter.Seq[GPSBlock] {
	return func(yield func(GPSBlock) bool) {
		samples := l.video.table.cursor()
		frame, hasFrame := samples.next()
		for row := range l.Len() {
			b := GPSBlock{Row: row, offset: uint32At(l.rows, row*gpsRowSize), size: uint32At(l.rows, row*gpsRowSize+4)}
			if b.offset == 0 || b.size == 0 {
				continue
			}
			for hasFrame && frame.offset < b.offset {
				frame, hasFrame = samples.next()
			}
			b.NextFrame = l.Start + l.Duration
			if hasFrame {
				b.NextFrame = l.Start + l.video.duration(frame.dts)
			}
			if !yield(b) {
				return
			}
		}
	}
}

// Read returns as much of a block as the buffer holds, and as the file has.
func (l *GPSLog) Read(b GPSBlock, buffer []byte) ([]byte, error) {
	if err := l.file.stopped(); err != nil {
		return nil, err
	}
	n, err := l.file.source.ReadAt(buffer[:min(b.size, int64(len(buffer)))], b.offset)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.WithStack(err)
	}
	return buffer[:n], nil
}
