package playlist

import (
	"maps"
	"regexp"
	"slices"
	"strings"
)

// ConcatEntry is a file of a concat list, with the lines that follow it. The first has no name, and what comes before.
type ConcatEntry struct {
	Name    string
	Options map[string]string // of its demuxer and its protocol
	lines   []string          // all others
}

// ParseConcat splits a concat list as FFmpeg does. What is wrong in it is kept, for FFmpeg to refuse.
func ParseConcat(text []byte) []ConcatEntry {
	entries := []ConcatEntry{{Options: map[string]string{}}}
	for line := range strings.FieldsFuncSeq(string(text), endsLine) {
		last := &entries[len(entries)-1]
		keyword, arguments := cutWord(line)
		key, value := cutWord(arguments)
		switch {
		case keyword == "file" && concatToken(arguments) != "":
			entries = append(entries, ConcatEntry{Name: concatToken(arguments), Options: map[string]string{}})
		case keyword == "option" && last.Name != "" && concatToken(value) != "":
			last.Options[key] = concatToken(value)
		default:
			last.lines = append(last.lines, line)
		}
	}
	return entries
}

func endsLine(c rune) bool { return c == '\n' || c == '\r' || c == 0 }

func cutWord(text string) (word, rest string) {
	text = strings.TrimLeft(text, " \t")
	end := strings.IndexAny(text, " \t")
	if end < 0 {
		return text, ""
	}
	return text[:end], strings.TrimLeft(text[end:], " \t")
}

// concatToken returns the first word of a text, without its quotes and backslashes.
func concatToken(text string) string {
	var token []byte
	isQuoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '\'':
			isQuoted = !isQuoted
		case !isQuoted && (c == ' ' || c == '\t'):
			return string(token)
		case !isQuoted && c == '\\' && i+1 < len(text):
			i++
			token = append(token, text[i])
		default:
			token = append(token, c)
		}
	}
	return string(token)
}

var safeName = regexp.MustCompile(`^[\w-][\w.-]*(/[\w-][\w.-]*)*$`)

// IsSafe reports whether FFmpeg takes the entry when its option safe is on, as it is by default.
func (e ConcatEntry) IsSafe() bool {
	return len(e.Options) == 0 && (e.Name == "" || safeName.MatchString(e.Name))
}

// String returns the entry's lines.
func (e ConcatEntry) String() string {
	var text strings.Builder
	if e.Name != "" {
		text.WriteString("file " + concatQuote(e.Name) + "\n")
	}
	for _, key := range slices.Sorted(maps.Keys(e.Options)) {
		text.WriteString("option " + key + " " + concatQuote(e.Options[key]) + "\n")
	}
	for _, line := range e.lines {
		text.WriteString(line + "\n")
	}
	return text.String()
}

func concatQuote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// ConcatFiles returns the names in one of FFmpeg's concat lists.
func ConcatFiles(text []byte) (names []string) {
	for _, entry := range ParseConcat(text)[1:] {
		names = append(names, entry.Name)
	}
	return names
}
