package demux

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/live/gateway"
)

// falseWords are those that turn off one of FFmpeg's options.
var falseWords = strings.Fields("0 false n no disable disabled off")

func isConcat(in *container.Input) bool {
	return in.Format == concat || bytes.HasPrefix(in.Head, []byte("ffconcat"))
}

// mayUseTLS reports whether the input is a concat list whose files FFmpeg might fetch by TLS.
func (s *session) mayUseTLS() bool {
	return s.source.Head != nil && isConcat(s.source) && s.opener.root == "" && s.source.AllowsProtocol("tls")
}

// showConcat returns the URL and the text that FFmpeg is to be shown of such a list. It gives those files no options of
// TLS, so each is led through a gateway.
func (s *session) showConcat(url string) (string, io.Reader, error) {
	list, err := readDocument(s.source.Input)
	if err != nil {
		return "", nil, err
	}
	through := live.GatewayOf(s.watch)
	served := gateway.List{Untrusted: s.cancel}
	text := list.Text
	entries := playlist.ParseConcat(text)
	// Our own options need safe to be off. A list that is not safe is left as it is, for FFmpeg to refuse.
	isUnsafe := slices.ContainsFunc(entries, func(e playlist.ConcatEntry) bool { return !e.IsSafe() })
	isShown := !isUnsafe || slices.Contains(falseWords, strings.ToLower(s.source.Options["safe"]))
	if isShown {
		served.Options = shim.Options{"safe": "0"}
	}
	through.Serve(served)
	shownURL, err := through.Lead(url, nil)
	if err == nil && isShown {
		text, err = leadEntries(through, entries, shownURL)
	}
	return shownURL, show(text), err
}

// leadEntries returns the text of a list that is at a URL, which has been led already.
func leadEntries(through *gateway.Gateway, entries []playlist.ConcatEntry, url string) (text []byte, err error) {
	for _, entry := range entries {
		if entry.Name != "" {
			entry.Name, entry.Options, err = through.LeadName(url, entry.Name, entry.Options)
		}
		if err != nil {
			return nil, err
		}
		text = append(text, entry.String()...)
	}
	return text, nil
}
