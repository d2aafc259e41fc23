package fault

import (
	"regexp"
	"strings"
)

const masked = "***"

// A value this long is taken for a secret whatever its name, because each CDN has names of its own for them.
const longValue = 16

var (
	urlInText = regexp.MustCompile(`[[:alpha:]][[:alnum:]+.-]*://[^\s"]*[^\s"':,;.)]`)
	// A password may hold any character, also those that should have been escaped. But host:8080/a@b has none.
	password   = regexp.MustCompile(`^([^:/]+://[^:/?#\[]*:)(\d*[^\d/?][^?]*|\d+)@`)
	bareToken  = regexp.MustCompile(`^([^:/]+://)[^:/?#]{16,}@`)
	streamKey  = regexp.MustCompile(`(?i)^(rtmp[a-z]*://[^/]+/[^?]+/)[^/? ]{16,}`)
	parameter  = regexp.MustCompile(`[?&;][^=&?;/]+=[^&]*`)
	secretName = regexp.MustCompile(
		`(?i)pass|pwd|secret|token|key|sig|auth|cred|session|policy|hmac|hash|jwt|ticket|code|streamid|params`)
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
	return parameter.ReplaceAllStringFunc(name, func(pair string) string {
		if key, value, _ := strings.Cut(pair, "="); secretName.MatchString(key) || len(value) >= longValue {
			return key + "=" + masked
		}
		return pair
	})
}

// Mask takes the secrets out of the URLs in a text.
func Mask(text string) string {
	if !strings.Contains(text, "://") {
		return text
	}
	return urlInText.ReplaceAllStringFunc(text, MaskName)
}
