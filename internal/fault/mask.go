package fault

import (
	"regexp"
	"strings"
)

const masked = "***"

// A value this long is taken for a secret whatever its name, because each CDN has names of its own for them.
const longValue = 16

const scheme = `[[:alpha:]][[:alnum:]+.-]*://`

var (
	// A URL ends at a space, unless it is quoted. FFmpeg is given none with a space in a secret: see live.Escape.
	urlInText = regexp.MustCompile(
		`"` + scheme + `(?:[^"\\\n]|\\.)*"|` + scheme + `[^\s"]*[^\s"':,;.)]`)
	// A password may hold any character, also those that should have been escaped. But host:8080/a@b has none.
	// Before the scheme may be those that wrap it, such as cache:.
	password  = regexp.MustCompile(`^([^/]+://[^:/?#\[]*:)(\d*[^\d/?][^?]*|\d*[^\d/?][^@]*|\d+)@`)
	bareToken = regexp.MustCompile(`^([^/]+://)[^:/?#]{16,}@`)
	streamKey = regexp.MustCompile(`(?i)^(rtmp[a-z]*://[^/]+/[^?]+/)[^/? ]{16,}`)
	// Some cameras take /0/NAME:PASSWORD/main.
	loginInPath = regexp.MustCompile(`(?i)^(rtsps?://[^/]+/\d+/[^/:]+:).+(/(?:main|sub))`)
	parameter   = regexp.MustCompile(`[?&;][^=&?;/]+=[^&]*`)
	secretName  = regexp.MustCompile(
		`(?i)pass|pwd|secret|token|key|sig|auth|cred|session|policy|hmac|hash|jwt|ticket|code|streamid|params`)
)

// Cameras put fields anywhere in a URL, with any separator: /user=admin_password=X_channel=1_stream=0.sdp.
const (
	secretFields = `pass(?:word|wd|phrase)|pwd|psw|pswd|loginpass?|secret|token`
	// Beside a user's name these are secrets too. Alone they are not: /pass=12/ is a satellite's.
	shortFields = `(?:\b|_)(?:pass?|pw|p|pin|auth)`
	equals      = `(?:=|%3d)`
)

var (
	secretField = regexp.MustCompile(`(?i)(?:` + secretFields + `)` + equals)
	loginField  = regexp.MustCompile(`(?i)(?:` + secretFields + `|` + shortFields + `)` + equals)
	userField   = regexp.MustCompile(`(?i)(?:\b|_)(?:user(?:name|id)?|usr|u|login|account)` + equals)
	// A password may hold a separator, so only a field that is known ends it.
	nextField = regexp.MustCompile(`(?i)&|[_;,/?](?:channel|chn?|stream|subtype|user(?:name)?)=`)
)

// MaskName returns the name of a file or an object as it is, and a URL without its password, passphrase, tokens and
// signature.
func MaskName(name string) string {
	if !strings.Contains(name, "://") || strings.HasPrefix(name, "s3://") {
		return name
	}
	name = password.ReplaceAllString(name, "${1}"+masked+"@")
	name = bareToken.ReplaceAllString(name, "${1}"+masked+"@")
	name = streamKey.ReplaceAllString(name, "${1}"+masked)
	name = loginInPath.ReplaceAllString(name, "${1}"+masked+"${2}")
	return parameter.ReplaceAllStringFunc(maskFields(name), func(pair string) string {
		key, value, _ := strings.Cut(pair, "=")
		isLong := len(value) >= longValue && !isLogin(value)
		if secretName.MatchString(key) || isLong {
			return key + "=" + masked
		}
		return pair
	})
}

// isLogin reports whether what was taken for one value is a camera's fields, whose password has been masked.
func isLogin(value string) bool {
	return strings.Contains(value, masked) && nextField.MatchString(value)
}

// maskFields masks the values of the fields that are named for a secret.
func maskFields(url string) string {
	if strings.HasPrefix(url, "file://") {
		return url
	}
	isCamera := strings.HasPrefix(strings.ToLower(url), "rtsp")
	field := secretField
	if isCamera || userField.MatchString(url) {
		field = loginField
	}
	var done strings.Builder
	for at := field.FindStringIndex(url); at != nil; at = field.FindStringIndex(url) {
		done.WriteString(url[:at[1]])
		url = url[at[1]:]
		end := len(url)
		if next := nextField.FindStringIndex(url); next != nil {
			end = next[0]
		}
		isInFolder := !isCamera && !strings.ContainsAny(done.String(), "?&")
		if slash := strings.IndexByte(url[:end], '/'); isInFolder && slash >= 0 { // a file's name follows
			end = slash
		}
		done.WriteString(masked)
		url = url[end:]
	}
	return done.String() + url
}

// Mask takes the secrets out of the URLs in a text.
func Mask(text string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	return urlInText.ReplaceAllStringFunc(text, func(url string) string {
		if quoted, isQuoted := strings.CutPrefix(url, `"`); isQuoted {
			return `"` + MaskName(strings.TrimSuffix(quoted, `"`)) + `"`
		}
		return MaskName(url)
	})
}
