package output

import (
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/cmd/internal/run/relay"
	"github.com/mispstamp/mispstamp/internal/provenance/told"
)

// How many video streams of an output get statistics, beyond one for each -map. The number is not known before FFmpeg
// runs. A file costs nothing unless there is a stream for it, but each pipe must be made.
const spareFiles, sparePipes = 16, 2

// Statistics is where FFmpeg tells of the frames of one output. Each video stream has a file or a pipe of its own,
// because FFmpeg's threads would mix their lines. A nil Statistics has none.
type Statistics struct {
	paths  []string   // if the output is stored
	pipes  []*os.File // if it goes to a Stream
	queues map[*Destination][]*relay.Queue
}

// AskForStatistics adds the options that have FFmpeg write them to the output of some destinations. Files go into a
// folder. It returns nil if the user has taken the options, or if none are needed.
func AskForStatistics(destinations Set, folder string, p *process.Process) (*Statistics, error) {
	if !destinations.Any((*Destination).IsStamped) {
		return nil, nil
	}
	output := destinations[0].encoders
	name, format := freeStatistics(output)
	if name == "" {
		return nil, nil
	}
	streams := destinations.Where((*Destination).IsStream)
	count := len(output.All("map")) + spareFiles
	if len(streams) > 0 {
		count = len(output.All("map")) + sparePipes
	}
	s := &Statistics{queues: map[*Destination][]*relay.Queue{}}
	for place := range count {
		path := filepath.Join(folder, fmt.Sprintf("statistics-%d-%d", destinations[0].Output, place))
		if destinations.Any((*Destination).IsStored) {
			s.paths = append(s.paths, path)
		}
		target := "file:" + path
		if len(streams) > 0 {
			pipe, descriptor, err := p.PipeFrom()
			if err != nil {
				return nil, err
			}
			s.pipes = append(s.pipes, pipe)
			target = fmt.Sprint("pipe:", descriptor)
		}
		for _, d := range streams {
			s.queues[d] = append(s.queues[d], relay.NewQueue())
		}
		output.Add(fmt.Sprintf("%s:v:%d", name, place), target)
	}
	output.Add(name+"_fmt:v", format)
	return s, nil
}

// freeStatistics returns an option that the user has left to us, and the format for it. A stream has only one of each.
func freeStatistics(output *ffmpeg.File) (name, format string) {
	switch {
	case !output.Has("stats_enc_pre", "stats_enc_pre_fmt"):
		return "stats_enc_pre", told.FrameFormat
	case !output.Has("stats_enc_post", "stats_enc_post_fmt"):
		return "stats_enc_post", told.PacketFormat
	}
	return "", ""
}

// Share has each pipe's lines copied to all who need them, until FFmpeg has ended. Start starts a goroutine.
func (s *Statistics) Share(start func(func())) {
	if s == nil {
		return
	}
	for place, pipe := range s.pipes {
		var copies []relay.Copy
		for _, queues := range s.queues {
			copies = append(copies, queues[place])
		}
		if place < len(s.paths) {
			copies = append(copies, relay.NewSpool(s.paths[place], math.MaxInt64))
		}
		start(func() { share(pipe, copies) })
	}
}

func share(pipe *os.File, copies []relay.Copy) {
	defer pipe.Close()
	var writers []io.Writer
	for _, c := range copies {
		writers = append(writers, c)
		defer c.Finish()
	}
	_, _ = io.Copy(io.MultiWriter(writers...), pipe) // a Copy cannot fail
}

// Queue returns the lines of a video stream for a Stream, or nil if there are none.
func (s *Statistics) Queue(d *Destination, place int) *relay.Queue {
	if s == nil || place >= len(s.queues[d]) {
		return nil
	}
	return s.queues[d][place]
}

// Leave says that a Stream will read no more lines.
func (s *Statistics) Leave(d *Destination) {
	if s != nil {
		for _, q := range s.queues[d] {
			q.Leave()
		}
	}
}

// Open returns the file with the lines of a video stream, or nil if there is none.
func (s *Statistics) Open(place int) *os.File {
	if s == nil || place >= len(s.paths) {
		return nil
	}
	file, _ := os.Open(s.paths[place]) // without it, the pictures decide
	return file
}
