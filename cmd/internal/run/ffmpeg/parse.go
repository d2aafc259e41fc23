package ffmpeg

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/pkg/errors"
)

// ErrRejected matches the failure to parse a command line that the program will refuse by itself.
var ErrRejected = errors.New("the program does not take these arguments")

// These two options end the arguments that the program is asked about. It knows the first from 6.0 on. No version knows
// the second, so it stops before it opens anything.
const statisticsOption, unknownOption = "-stats_enc_pre_fmt", "-no_such_option_of_ffmpeg"

// Parse has the program divide some arguments. Its help does not always say which options take a value, but at the
// level debug it logs how it reads each.
func (p *Program) Parse(args []string) (*CommandLine, error) {
	asked := make([]string, len(args))
	for i, word := range args {
		asked[i] = harmless(word, i)
	}
	verbose := []string{"-loglevel", "debug"} // the first -loglevel counts, and -v only if there is none
	log := p.ask(slices.Concat(verbose, asked, []string{statisticsOption, "x", unknownOption})...)
	_, log, isFFmpeg := strings.Cut(log, "Reading option '-loglevel' ...")
	if !isFFmpeg {
		return nil, errors.New("it does not answer as FFmpeg does")
	}
	readings := strings.Split(log, "Reading option '")[1:]
	c := &CommandLine{}
	current := &File{}
	for i := 0; i < len(args); readings = readings[1:] {
		if len(readings) < 2 || !strings.HasPrefix(readings[0], asked[i]+"' ...") {
			return nil, ErrRejected
		}
		size := wordsIn(readings, asked[i:])
		if c.take(current, readings[0], args[i:i+size]) {
			current = &File{}
		}
		i += size
	}
	c.groups = append(c.groups, current)
	if !strings.HasPrefix(readings[0], statisticsOption+"'") { // the last option has taken it for its value
		return nil, ErrRejected
	}
	c.HasStatistics = len(readings) > 1
	return c, nil
}

// plainWord is short, and printable ASCII without an apostrophe.
var plainWord = regexp.MustCompile(`^[ -&(-~]{0,200}$`)

// harmless returns a word that the program divides in the same way, logs as it is, and writes no file for.
func harmless(word string, place int) string {
	switch {
	case word == "-report":
		return "-y"
	case plainWord.MatchString(word):
		return word
	case strings.HasPrefix(word, "-") && strings.Contains(word, ":"):
		name, _, _ := strings.Cut(word, ":")
		return harmless(name, place)
	}
	return "word" + strconv.Itoa(place)
}

// wordsIn returns how many of some words the first of the program's readings has taken.
func wordsIn(readings, words []string) int {
	if len(words) < 2 || !strings.Contains(readings[0], " with argument '"+words[1]+"'.") {
		return 1
	}
	// A switch is logged with the argument 1, and an output that follows it may have that name.
	isSwitch := words[1] == "1" && strings.HasPrefix(readings[1], "1' ...")
	if isSwitch && (len(words) < 3 || words[2] != "1") {
		return 1
	}
	return 2
}

// take adds the words of a reading to a file, and reports whether they are its last.
func (c *CommandLine) take(f *File, reading string, words []string) (isLast bool) {
	_, matched, _ := strings.Cut(reading, "' ... matched as ")
	isGeneric := strings.HasPrefix(matched, "AVOption ")
	switch {
	case words[0] == "--" && matched == "":
		f.before = words
		return false
	case isGeneric || strings.HasPrefix(matched, "option "):
		o := Option{Words: words, IsGeneric: isGeneric}
		o.Name, o.Specifier, _ = strings.Cut(words[0][1:], ":")
		if strings.Contains(reading, " with argument 0.") {
			o.Name = strings.TrimPrefix(o.Name, "no")
			o.Words = words[:1]
		}
		f.Options = append(f.Options, o)
		return false
	}
	f.Name = words[len(words)-1]
	f.isNamed = true
	f.before = append(f.before, words[:len(words)-1]...)
	c.groups = append(c.groups, f)
	switch {
	case len(words) == 1:
		c.Outputs = append(c.Outputs, f)
	case words[0] == "-i":
		c.Inputs = append(c.Inputs, f)
	default:
		c.HasLoopbackDecoder = true
	}
	return true
}
