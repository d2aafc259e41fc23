package playlist

import "regexp"

var concatFile = regexp.MustCompile(`(?m)^[ \t]*file[ \t]+(.*?)[ \t\r]*$`)

// ConcatFiles returns the names in one of FFmpeg's concat lists.
func ConcatFiles(text []byte) (names []string) {
	for _, line := range concatFile.FindAllSubmatch(text, -1) {
		var name []byte
		quoted, escaped := false, false
		for _, c := range line[1] {
			switch {
			case c == '\'' && !escaped:
				quoted = !quoted
			case c == '\\' && !escaped && !quoted:
				escaped = true
			default:
				name = append(name, c)
				escaped = false
			}
		}
		names = append(names, string(name))
	}
	return names
}
