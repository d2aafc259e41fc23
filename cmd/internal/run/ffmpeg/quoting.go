package ffmpeg

import "strings"

// splitEscaped divides text at a separator that is neither quoted nor escaped, and leaves the parts as they are.
func splitEscaped(text string, separator byte) (parts []string) {
	start, isQuoted := 0, false
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\'':
			isQuoted = !isQuoted
		case isQuoted:
		case text[i] == '\\':
			i++
		case text[i] == separator:
			parts = append(parts, text[start:i])
			start = i + 1
		}
	}
	return append(parts, text[start:])
}

// unescape takes one level of FFmpeg's quoting off.
func unescape(text string) string {
	var plain strings.Builder
	isQuoted := false
	text = strings.TrimSpace(text)
	for i := 0; i < len(text); i++ {
		switch {
		case text[i] == '\'':
			isQuoted = !isQuoted
		case text[i] == '\\' && !isQuoted && i+1 < len(text):
			i++
			plain.WriteByte(text[i])
		default:
			plain.WriteByte(text[i])
		}
	}
	return plain.String()
}

// escape puts one level on.
func escape(text string) string {
	return strings.NewReplacer(`\`, `\\`, `'`, `\'`, `|`, `\|`, `:`, `\:`, `]`, `\]`).Replace(text)
}
