// Package ffmpeg is what we know of the ffmpeg program: how to ask one what it supports, its command line, the names
// of its files, and its log. It has no table of options, since those differ from one build to the next.
package ffmpeg

import (
	"context"
	"os/exec"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// answerTimeout is how long the program may take to print its help. That is for a first start from a slow disk.
const answerTimeout = time.Minute

// Program is the user's FFmpeg. It is asked each question once, and is safe for concurrent use.
type Program struct {
	Path string

	mutex   sync.Mutex
	answers map[string]string
}

// Find looks for a program as a shell would.
func Find(name string) (*Program, error) {
	path, err := exec.LookPath(name)
	if errors.Is(err, exec.ErrDot) { // the user's own PATH has led there
		err = nil
	}
	if failed := new(exec.Error); errors.As(err, &failed) {
		return nil, fault.Usage(fault.InFile(name, fault.Plain(failed.Err)))
	}
	return &Program{Path: path, answers: map[string]string{}}, nil
}

// Helper returns a command that runs beside the user's, out of reach of the terminal's signals, and writes no report.
func (p *Program) Helper(ctx context.Context, args ...string) *exec.Cmd {
	command := exec.CommandContext(ctx, p.Path, args...)
	command.Err = nil // the path has been looked up
	command.Env = append(process.EnvironmentWithout(reportVariable, "AV_LOG_FORCE_COLOR"), "AV_LOG_FORCE_NOCOLOR=1")
	command.SysProcAttr = process.Detached()
	command.WaitDelay = time.Second
	return command
}

// ask returns all that the program prints for some arguments, whatever its status.
func (p *Program) ask(args ...string) string {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	question := strings.Join(args, "\x00")
	if answer, isKnown := p.answers[question]; isKnown {
		return answer
	}
	ctx, cancel := context.WithTimeout(context.Background(), answerTimeout)
	defer cancel()
	answer, _ := p.Helper(ctx, args...).CombinedOutput() // one that fails has no answer
	p.answers[question] = string(answer)
	return string(answer)
}

func (p *Program) help(topic string) string { return p.ask("-hide_banner", "-h", topic) }

var (
	videoEncoderLine = regexp.MustCompile(`(?m)^ V\S{5} (\S+) .*?(?:\(codec (\S+)\))?$`)
	defaultVideoLine = regexp.MustCompile(`Default video codec: (\w+)`)
	optionLine       = regexp.MustCompile(`(?m)^ {0,2}-([\w-]+)`)
	// Asking takes as long as starting the program, so it is saved for the encoders whose names tell.
	obviousEncoder = regexp.MustCompile(`^(?:(h264)_|libx(26[45])|(hevc)_)`)
)

// VideoCodecOf returns the codec that an encoder, or the name of a codec, stands for. It is "" unless that is video.
func (p *Program) VideoCodecOf(encoder string) string {
	switch found := obviousEncoder.FindStringSubmatch(encoder); {
	case encoder == "copy":
		return ""
	case found != nil && (found[1] != "" || found[2] == "264"):
		return "h264"
	case found != nil:
		return "hevc"
	}
	for _, line := range videoEncoderLine.FindAllStringSubmatch(p.ask("-hide_banner", "-encoders"), -1) {
		name, codec := line[1], line[2]
		if name == encoder && codec != "" {
			return codec
		} else if name == encoder || codec == encoder {
			return encoder
		}
	}
	return ""
}

// DefaultVideoCodec returns the codec that a muxer gets unless it is given another, or "" if it takes no video.
func (p *Program) DefaultVideoCodec(muxer string) string {
	if found := defaultVideoLine.FindStringSubmatch(p.help("muxer=" + muxer)); found != nil {
		return found[1]
	}
	return ""
}

// MakesSound reports whether a filter gives audio.
func (p *Program) MakesSound(filter string) bool {
	return strings.Contains(p.help("filter="+filter), "(audio)")
}

// DemuxerOptions returns the names of a demuxer's own options.
func (p *Program) DemuxerOptions(demuxer string) []string {
	return optionsIn(p.help("demuxer=" + demuxer))
}

// MuxerOptions returns the names of a muxer's own options.
func (p *Program) MuxerOptions(muxer string) []string { return optionsIn(p.help("muxer=" + muxer)) }

// ProtocolOptions returns the names of a protocol's options, with those that all protocols have.
func (p *Program) ProtocolOptions(protocol string) []string {
	return append(optionsIn(p.help("protocol="+protocol)), "rw_timeout", "protocol_whitelist")
}

// GlobalOptions returns the names of the options that concern no file, wherever they stand.
func (p *Program) GlobalOptions() (names []string) {
	for section := range strings.SplitSeq(strings.ReplaceAll(p.help("long"), "\r", ""), "\n\n") {
		title, _, _ := strings.Cut(strings.TrimSpace(section), "\n")
		if strings.Contains(strings.ToLower(title), "global options") {
			names = append(names, optionsIn(section)...)
		}
	}
	return names
}

func optionsIn(help string) (names []string) {
	for _, line := range optionLine.FindAllStringSubmatch(help, -1) {
		names = append(names, line[1])
	}
	return names
}
