package rtp_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

const (
	tcp        = "rtsp_transport=tcp"
	soundTrack = "m=audio 0 RTP/AVP 0"
	soundTicks = 320 // in a frame's time
)

func interleaved(t *testing.T, channel int, packets []*rtp.Packet) (data []byte) {
	for _, p := range packets {
		data = append(data, oracle.Interleaved(channel, bytesOf(t, p))...)
	}
	return data
}

func senderReport(t *testing.T, channel int, ntp uint64, timestamp uint32) []byte {
	return oracle.Interleaved(channel, bytesOf(t, &rtcp.SenderReport{SSRC: 1, NTPTime: ntp, RTPTime: timestamp}))
}

func soundPacket(t *testing.T, frame int, first uint32) []byte {
	timestamp := first + uint32(frame*soundTicks)
	header := rtp.Header{Version: 2, SSRC: 1, SequenceNumber: uint16(frame), Timestamp: timestamp}
	return interleaved(t, 2, []*rtp.Packet{{Header: header, Payload: make([]byte, soundTicks)}})
}

// byFrame returns a sender's packets of each frame.
func byFrame(t *testing.T, s start, count, bFrames int) (all [][]*rtp.Packet) {
	pictures := oracle.Pictures(t, count, bFrames)
	packets := s.packets(pictures)
	for _, p := range pictures {
		all = append(all, packets[:len(p.Units)])
		packets = packets[len(p.Units):]
	}
	return all
}

func TestPlaybackHasTheTimeOfRecording(t *testing.T) {
	t.Parallel()
	const count, pauseAt = 150, 75
	recorded := func(frame int) time.Time {
		return taken.Add(time.Duration(frame)*frameTime + time.Duration(frame/pauseAt)*time.Hour)
	}
	played := taken.Add(72 * time.Hour)
	var data []byte
	for i, packets := range byFrame(t, start{1, 1, 0}, count, 2) {
		if i%25 == 0 {
			now := played.Add(time.Duration(i) * frameTime)
			data = append(data, senderReport(t, 1, ntp(now), uint32(i*frameTicks))...)
		}
		withRecordingTime(t, packets[0], recorded(int(packets[0].Timestamp/frameTicks)))
		data = append(data, interleaved(t, 0, packets)...)
	}
	stamps := record(t, oracle.ServeRTSP(t, data, h264Track), "out.ts", fromCamera(tcp)).finish(t)
	mediatest.Equal(t, "frames", count, len(stamps))
	for i, s := range stamps {
		mediatest.Equal(t, "frame "+strconv.Itoa(i), uint64(recorded(i).UnixMicro()), s.Count)
	}

	byReports := fromCamera(tcp)
	clitest.Must(t, byReports.Source.CameraRecord.UnmarshalText([]byte("rtcp")))
	stamps = record(t, oracle.ServeRTSP(t, data, h264Track), "out.ts", byReports).finish(t)
	mediatest.Equal(t, "by the reports", uint64(played.UnixMicro()), stamps[0].Count)
}

func TestPlaybackWithNoTimeOfRecordingIsInDoubt(t *testing.T) {
	t.Parallel()
	data := append(senderReport(t, 1, ntp(taken), 0), interleaved(t, 0, small(t, start{}))...)
	r := record(t, oracle.ServeRTSP(t, data, h264Track+"\r\na=x-onvif-track:VIDEO001"), "out.ts", fromCamera(tcp))
	isWhole(t, r.finish(t), frames)
	mediatest.Mentions(t, r.warnings, "the time of playing")
}

func TestReportsWithNoWallClockAreNoBreak(t *testing.T) {
	t.Parallel()
	var data []byte
	for i, packets := range byFrame(t, start{1, 1, 5000}, 3*frames, 0) {
		if i%frames == 10 {
			data = append(data, senderReport(t, 1, 0, packets[0].Timestamp)...)
		}
		data = slices.Concat(data, interleaved(t, 0, packets), soundPacket(t, i, 7000))
	}
	r := record(t, oracle.ServeRTSP(t, data, h264Track, soundTrack), "out.mkv", fromStart(tcp))
	isWhole(t, r.finish(t), 3*frames)
	mediatest.Equal(t, "warnings", "", r.warnings)
}

// The sound is sent with the video, but was taken later or earlier. Only the reports tell.
func TestSoundFollowsTheReports(t *testing.T) {
	const firstSound = 1 << 31
	for name, c := range map[string]struct {
		reportAt int
		later    time.Duration
	}{
		"at the start":     {0, 200 * time.Millisecond},
		"later, and ahead": {10, 200 * time.Millisecond},
		"later, and back":  {10, -200 * time.Millisecond},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var data []byte
			for i, packets := range byFrame(t, start{1, 1, 5000}, frames, 0) {
				if i == c.reportAt {
					data = slices.Concat(data,
						senderReport(t, 1, ntp(taken), 5000), senderReport(t, 3, ntp(taken.Add(c.later)), firstSound))
				}
				data = slices.Concat(data, interleaved(t, 0, packets), soundPacket(t, i, firstSound))
			}
			r := record(t, oracle.ServeRTSP(t, data, h264Track, soundTrack), "out.nut", fromStart(tcp))
			isWhole(t, r.finish(t), frames)
			video, sound := timesOf(t, r.out, "v"), timesOf(t, r.out, "a")
			mediatest.Equal(t, "packets of sound", frames, len(sound))
			mediatest.Equal(t, "the sound is in order", true, slices.IsSorted(sound))
			later := sound[frames-1] - video[frames-1]
			mediatest.Equal(t, "the last is later by", c.later, later.Round(time.Millisecond))
		})
	}
}

// timesOf returns the PTS that ffprobe finds in a stream.
func timesOf(t *testing.T, path, stream string) (times []time.Duration) {
	t.Helper()
	text, _ := oracle.Run(t, "ffprobe", "-v", "error", "-select_streams", stream, "-show_entries", "packet=pts_time",
		"-of", "default=nw=1:nk=1", path)
	for seconds := range strings.FieldsSeq(string(text)) {
		pts, err := time.ParseDuration(seconds + "s")
		clitest.Must(t, err)
		times = append(times, pts)
	}
	return times
}

// The video's time stamps wrap in the pause, and those of the sound do not. The sound is sent ten frames late.
func TestPlaybackAcrossANight(t *testing.T) {
	t.Parallel()
	const pauseAt, paused, lag = 25, 750_000, 10 // in frames
	place := func(frame int) int { return frame + frame/pauseAt*paused }
	recorded := func(frame int) time.Time { return taken.Add(time.Duration(place(frame)) * frameTime) }
	all := byFrame(t, start{1, 1, 0}, frames, 0)
	var data []byte
	for i := range frames + lag {
		if i < frames {
			for _, p := range all[i] {
				p.Timestamp = uint32(place(i) * frameTicks)
			}
			withRecordingTime(t, all[i][0], recorded(i))
			data = append(data, interleaved(t, 0, all[i])...)
		}
		if i >= lag {
			header := rtp.Header{Version: 2, SequenceNumber: uint16(i), Timestamp: uint32(77 + place(i-lag)*soundTicks)}
			sound := &rtp.Packet{Header: header, Payload: make([]byte, soundTicks)}
			withRecordingTime(t, sound, recorded(i-lag))
			data = append(data, interleaved(t, 2, []*rtp.Packet{sound})...)
		}
	}
	r := record(t, oracle.ServeRTSP(t, data, h264Track, soundTrack), "out.nut", fromCamera(tcp))
	stamps := r.finish(t)
	mediatest.Equal(t, "the last stamp", uint64(recorded(frames-1).UnixMicro()), stamps[len(stamps)-1].Count)
	video, sound := timesOf(t, r.out, "v"), timesOf(t, r.out, "a")
	mediatest.Equal(t, "the last frame", recorded(frames-1).Sub(taken), video[frames-1]-video[0])
	mediatest.Equal(t, "the first and last sound", []time.Duration{video[0], video[frames-1]},
		[]time.Duration{sound[0], sound[len(sound)-1]})
}

func TestStampsOfThePresentStayThere(t *testing.T) {
	packets := start{1, 1, 0}.packets(oracle.Pictures(t, frames, 0))
	for _, p := range packets {
		if p.Timestamp >= frames/2*frameTicks {
			p.Timestamp += 1 << 30
		}
	}
	for _, option := range []string{"use_wallclock_as_timestamps=0", "use_wallclock_as_timestamps=1"} {
		t.Run(option, func(t *testing.T) {
			t.Parallel()
			options := withOptions(media.Options{Source: media.Source{Now: true}, Scale: stamp.POSIX}, tcp, option)
			r := record(t, oracle.ServeRTSP(t, interleaved(t, 0, packets), h264Track, soundTrack), "out.mkv", options)
			stamps := r.finish(t)
			mediatest.Equal(t, "frames", frames, len(stamps))
			for i, s := range stamps {
				if off := time.Since(time.UnixMicro(int64(s.Count))); off.Abs() > time.Minute {
					t.Fatalf("frame %d is %s old", i, off)
				}
			}
			mediatest.Mentions(t, r.warnings, "track 0 jump by +3.3 hours", "(audio) is described, but no packet")
		})
	}
}
