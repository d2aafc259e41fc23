package ffmpeg

import (
	"slices"
	"strconv"
	"strings"
)

// Tee is the outputs of the tee muxer, whose name is [KEY=VALUE:...]NAME|...
type Tee struct {
	Branches []*File // each has its own options, which are those of its muxer

	texts []string // of each, as the user wrote it
}

// ParseTee divides the name of such an output.
func ParseTee(name string) *Tee {
	t := &Tee{texts: splitEscaped(name, '|')}
	for _, text := range t.texts {
		t.Branches = append(t.Branches, parseBranch(text))
	}
	return t
}

func parseBranch(text string) *File {
	branch := &File{Name: unescape(text)}
	rest, hasOptions := strings.CutPrefix(branch.Name, "[")
	if !hasOptions {
		return branch
	}
	settings := splitEscaped(rest, ']')[0]
	branch.Name = rest[min(len(settings)+1, len(rest)):]
	for _, setting := range splitEscaped(settings, ':') {
		if key, value, isPair := strings.Cut(setting, "="); isPair {
			branch.Add(unescape(key), unescape(value))
			branch.Options[len(branch.Options)-1].IsGeneric = true
		}
	}
	return branch
}

// Name returns the output's name as it now is. A branch that has kept its own name keeps all its text.
func (t *Tee) Name() string {
	texts := slices.Clone(t.texts)
	for i, branch := range t.Branches {
		if branch.Name == parseBranch(texts[i]).Name {
			continue
		}
		var settings []string
		for _, o := range branch.Options {
			settings = append(settings, escape(o.Name)+"="+escape(o.Value()))
		}
		texts[i] = escape("[" + strings.Join(settings, ":") + "]" + branch.Name)
	}
	return strings.Join(texts, "|")
}

// Selects reports whether a list of stream specifiers has a video stream, given its number and its place among the
// video. One that goes by anything else is not known.
func Selects(specifiers string, number, place int) (has, isKnown bool) {
	if specifiers == "" {
		return true, true
	}
	for specifier := range strings.SplitSeq(specifiers, ",") {
		kind, index, _ := strings.Cut(strings.TrimSpace(specifier), ":")
		_, errNumber := strconv.Atoi(kind)
		_, errIndex := strconv.Atoi(index)
		switch isVideo := kind == "v" || kind == "V"; {
		case isVideo && (index == "" || errIndex == nil):
			has = has || index == "" || index == strconv.Itoa(place)
		case errNumber == nil:
			has = has || kind == strconv.Itoa(number)
		case !slices.Contains([]string{"a", "s", "d", "t"}, kind):
			return false, false
		}
	}
	return has, true
}
