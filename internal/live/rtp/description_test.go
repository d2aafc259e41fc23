package rtp

import (
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// noLink counts nothing.
type noLink struct{}

func (noLink) Lose(int64) {}
func (noLink) Drop(int)   {}

const twoCameras = "SDP:\nv=0\r\ns=Yard\r\nc=IN IP4 232.0.0.1/16\r\n" +
	"a=source-filter: incl IN IP4 * 10.0.0.1 10.0.0.2\r\n" +
	"m=video 5000/2 RTP/AVP 96 97\r\na=fmtp:96 packetization-mode=1\r\n" +
	"a=rtpmap:97 rtx/90000\r\na=rtpmap:96 h264/90000\r\n" +
	"m=message 1 RTP/AVP 98\r\n" +
	"m=audio 5002 RTP/AVP 0\r\nc=IN IP6 ff02::1\r\na=lang:de\r\n" +
	"m=audio 5004 RTP/AVP 0\r\n" +
	"m=application 5006 RTP/AVP 96\r\na=rtpmap:96 SMPTE336M/1000\r\na=control:klv\r\n"

func open(tb testing.TB, text string) (*Session, error) {
	tb.Helper()
	d, err := Parse(text)
	if err != nil {
		return nil, err
	}
	return NewSession(&d, Settings{Media: AllMedia(), Link: noLink{}})
}

func TestEachTrackHasATypeOfItsOwnInAFeed(t *testing.T) {
	s, err := open(t, twoCameras)
	if err != nil {
		t.Fatal(err)
	}
	want := []string{
		"v=0", "s=Yard",
		"m=video 0 RTP/AVP 96", "a=rtpmap:96 h264/90000", "a=fmtp:96 packetization-mode=1",
		"m=audio 0 RTP/AVP 0", "a=lang:de",
		"m=audio 0 RTP/AVP 98", "a=rtpmap:98 PCMU/8000/1",
		"m=application 0 RTP/AVP 99", "a=rtpmap:99 SMPTE336M/1000", "",
	}
	if diff := cmp.Diff(want, strings.Split(s.Feed(t.Context()).SDP(), "\r\n")); diff != "" {
		t.Error(diff)
	}
	video, sound := s.Tracks[0], s.Tracks[1]
	if video.Address != "232.0.0.1" || video.Port != 5000 || sound.Address != "ff02::1" || sound.Index != 2 {
		t.Errorf("the tracks are %+v and %+v", video, sound)
	}
	if included, _ := s.Filters(&video); strings.Join(included, " ") != "10.0.0.1 10.0.0.2" {
		t.Errorf("it is taken from %q", included)
	}
}

func TestDescriptionsThatAreRefused(t *testing.T) {
	const video = "m=video 0 RTP/SAVP 96\n"
	for words, c := range map[string]struct {
		text        string
		isForFFmpeg bool
	}{
		"no track":      {"v=0\n", false},
		"30 bytes":      {video + "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:c2hvcnQ=", false},
		"F8_128":        {video + "a=crypto:1 F8_128_HMAC_SHA1_80 inline:c2hvcnQ=", false},
		"1 MiB":         {strings.Repeat("\n", MaxDescriptionSize+1), false},
		"not in RTP":    {"m=video 1234 udp 33\n", true},
		"32 tracks":     {strings.Repeat(video, 33), true},
		"Windows Media": {video + "a=rtpmap:96 x-asf-pf/1000", true},
	} {
		_, err := open(t, c.text)
		if err == nil || !strings.Contains(err.Error(), words) || errors.Is(err, ErrUnsupported) != c.isForFFmpeg {
			t.Errorf("%s: %v", words, err)
		}
	}
}

// Datagrams are a byte for the track and the way, a byte of size, and their data.
func FuzzSession(f *testing.F) {
	media := "\x00\x0e\x80\x60\x00\x01\x00\x00\x00\x07\x00\x00\x00\x01\x65\x88"
	report := "\x00\x14\x80\xc8\x00\x06\x00\x00\x00\x01\xe8\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x07"
	f.Add(twoCameras, []byte(report+media+media))
	f.Add("m=video 0 RTP/AVP 96\na=crypto:1 AES_CM_128_HMAC_SHA1_32 inline:"+strings.Repeat("a2V5", 10), []byte(media))
	f.Fuzz(func(t *testing.T, text string, datagrams []byte) {
		s, err := open(t, text)
		if err != nil {
			return
		}
		delivered := 0
		for ; len(datagrams) >= 2; delivered++ {
			track, data := int(datagrams[0]/2)%len(s.Tracks), datagrams[2:min(2+int(datagrams[1]), len(datagrams))]
			if datagrams[0]%2 == 0 {
				s.Deliver(track, data)
			} else {
				s.DeliverReliably(track, data)
			}
			datagrams = datagrams[2+len(data):]
		}
		s.End(io.EOF)
		feed := s.Feed(t.Context())
		if fed, err := Parse(feed.SDP()); err == nil && len(fed.Tracks) != len(s.Tracks) {
			t.Fatalf("%d tracks are described as %d", len(s.Tracks), len(fed.Tracks))
		}
		for read := 0; ; {
			switch _, err := feed.Read(make([]byte, 512)); {
			case errors.Is(err, io.EOF):
				return
			case errors.Is(err, ErrRestarted):
				feed = s.Feed(t.Context())
			case err != nil || read == delivered:
				t.Fatalf("packet %d of %d: %v", read, delivered, err)
			default:
				read++
			}
		}
	})
}
