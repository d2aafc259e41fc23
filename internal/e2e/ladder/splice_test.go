package ladder_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

var packagings = map[string]struct{ main, arguments string }{
	"TS":           {"top.m3u8", master + "v%v.m3u8"},
	"TS in ranges": {"top.m3u8", master + "-hls_flags single_file v%v.m3u8"},
	"TS cut inside a group": {
		"top.m3u8", master + "-hls_time 0.7 -hls_flags split_by_time v%v.m3u8",
	},
	"fMP4":           {"top.m3u8", master + "-hls_segment_type fmp4 v%v.m3u8"},
	"fMP4 in ranges": {"top.m3u8", master + "-hls_segment_type fmp4 -hls_flags single_file v%v.m3u8"},
	"in folders":     {"top.m3u8", master + "-hls_segment_filename r%v/%d.ts r%v/index.m3u8"},
	"time line":      {"top.mpd", dash + "top.mpd"},
	"template":       {"top.mpd", dash + "-use_timeline 0 top.mpd"},
}

func TestLadderIsStampedAsItStands(t *testing.T) {
	for name, packaging := range packagings {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := packaged(t, packaging.main, ladder+packaging.arguments)
			out := stamped(t, in, mediatest.FromStart())
			for nth := range 2 {
				video := oracle.Decode(t, out, nth)
				mediatest.Equal(t, "counts", pal(frames), video.Counts())
				mediatest.Equal(t, "pictures", oracle.Decode(t, in, nth).Checksums, video.Checksums)
			}
			isSound := regexp.MustCompile(`^(v2|r2/|chunk-stream2|init)`).MatchString
			for _, changed := range differing(t, in, out, bandwidths, byteRanges) {
				if isDocument(changed) || isSound(changed) {
					t.Errorf("%s has changed", changed)
				}
			}
			mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))
			back := mediatest.Stripped(t, out, packaging.main, media.Options{})
			mediatest.Equal(t, "after strip", nil, differing(t, in, back, bandwidths))
		})
	}
}

func TestStreamsHaveFFmpegsNumbers(t *testing.T) {
	for _, name := range []string{"TS", "fMP4", "time line"} {
		in := packaged(t, packagings[name].main, ladder+packagings[name].arguments)
		numbers := func(engine media.Engine) (all []int) {
			for _, row := range mediatest.Extract(t, in, media.Options{Engine: engine}) {
				all = append(all, row.Stream)
			}
			slices.Sort(all)
			return all
		}
		mediatest.Equal(t, name, numbers(media.Libav), numbers(media.Auto))
	}
}

func TestOnlyTheChosenRenditionIsStamped(t *testing.T) {
	in := packaged(t, "top.mpd", ladder+dash+"top.mpd")
	out := stamped(t, in, mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Streams = []int{1} }))
	mediatest.Equal(t, "counts", [][]uint64{make([]uint64, frames), pal(frames)}, countsOf(t, out))
}

// A run in place shows a player old and new segments side by side, and so does a cache.
func TestSegmentsKeepTheirContinuityCounters(t *testing.T) {
	in := packaged(t, "p.m3u8", pattern+encoder+hls+"p.m3u8")
	out := stamped(t, in, mediatest.FromStart())
	for _, name := range []string{"p0.ts", "p1.ts", "p2.ts", "p3.ts"} {
		ends := func(main string) (counters []byte) {
			for _, packet := range oracle.Packets(oracle.Read(t, beside(main, name)), oracle.PacketSize) {
				if oracle.PID(packet) == 0x100 {
					counters = append(counters[:min(len(counters), 1)], packet[3]&0x0F)
				}
			}
			return counters
		}
		mediatest.Equal(t, name, ends(in), ends(out))
	}
}

func TestSegmentsThatEachCountFromZeroAreNoDamage(t *testing.T) {
	in := packaged(t, "p.m3u8", pattern+encoder+"-f segment -segment_time 1 -segment_list p.m3u8 s%d.ts")
	out := stamped(t, in, mediatest.FromStart())
	mediatest.Equal(t, "counts", [][]uint64{pal(frames)}, countsOf(t, out))
	mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))
}

func TestBandwidthThatIsExceededIsRaised(t *testing.T) {
	in := packaged(t, "top.m3u8", "-f lavfi -i color=s=64x48:r=25:d=4"+encoder+hls+"-hls_segment_type fmp4 p.m3u8")
	peak := func(main string) (most int) {
		for i := range 4 {
			most = max(most, 8*len(oracle.Read(t, beside(main, fmt.Sprintf("p%d.m4s", i)))))
		}
		return most
	}
	const variants = "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=%d\np.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=900000\np.m3u8\n"
	write(t, in, fmt.Sprintf(variants, peak(in)+8))
	out := stamped(t, in, mediatest.FromStart())
	mediatest.Equal(t, "master", fmt.Sprintf(variants, peak(out)), text(t, out))
	mediatest.Equal(t, "counts", [][]uint64{pal(frames)}, countsOf(t, out))
}

func TestTimeCodeChangesTheInitializationSection(t *testing.T) {
	for _, name := range []string{"fMP4", "fMP4 in ranges"} {
		in := packaged(t, "top.m3u8", ladder+packagings[name].arguments)
		out := stamped(t, in, mediatest.With(mediatest.FromStart(), func(o *media.Options) {
			o.Timecode.Mode = track.DeriveTimecode
		}))
		labels := oracle.Timecodes(t, beside(out, "v1.m3u8"))
		mediatest.Equal(t, name, oracle.Labels("09:05:03:00", frames, 25, 0), labels)
	}
}

var listedRange = regexp.MustCompile(`BYTERANGE:(\d+)(?:@(\d+))?\s+(?:#EXTINF\S+\s+)?(\S+)`)

// rangesOf returns the bytes of each range that a playlist lists.
func rangesOf(t *testing.T, playlist string) (ranges [][]byte) {
	t.Helper()
	offset := 0
	for _, found := range listedRange.FindAllStringSubmatch(text(t, playlist), -1) {
		length, _ := strconv.Atoi(found[1])
		if found[2] != "" {
			offset, _ = strconv.Atoi(found[2])
		}
		ranges = append(ranges, oracle.Read(t, beside(playlist, found[3]))[offset:offset+length])
		offset += length
	}
	return ranges
}

func decrypted(t *testing.T, data []byte, sequence int) []byte {
	t.Helper()
	key, _ := aes.NewCipher([]byte("0123456789abcdef"))
	plain := make([]byte, len(data))
	cipher.NewCBCDecrypter(key, append(make([]byte, 15), byte(sequence))).CryptBlocks(plain, data)
	return plain[:len(plain)-int(plain[len(plain)-1])]
}

func encrypted(data []byte, sequence int) []byte {
	key, _ := aes.NewCipher([]byte("0123456789abcdef"))
	padding := aes.BlockSize - len(data)%aes.BlockSize
	data = slices.Concat(data, bytes.Repeat([]byte{byte(padding)}, padding))
	cipher.NewCBCEncrypter(key, append(make([]byte, 15), byte(sequence))).CryptBlocks(data, data)
	return data
}

func TestEncryptedSegmentsAreEncryptedAgain(t *testing.T) {
	in := packaged(t, "p.m3u8", pattern+encoder+hls+"-hls_key_info_file KEY p.m3u8")
	out := stamped(t, in, mediatest.FromStart())
	plain := oracle.Temp(t, "plain.ts")
	oracle.Run(t, "ffmpeg", "-nostdin", "-allowed_extensions", "ALL", "-i", out, "-c", "copy", plain)
	mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, plain, 0).Counts())
	mediatest.Equal(t, "changed", []string{"p0.ts", "p1.ts", "p2.ts", "p3.ts"}, differing(t, in, out))
	mediatest.Equal(t, "after strip", nil, differing(t, in, mediatest.Stripped(t, out, "p.m3u8", media.Options{})))
}

func TestEncryptedRangesEachGetTheirOwnVector(t *testing.T) {
	for _, kind := range []string{"mpegts", "fmp4"} {
		in := packaged(t, "p.m3u8", pattern+encoder+hls+"-hls_segment_type "+kind+" -hls_segment_filename s%d p.m3u8")
		var entries []string
		if kind == "fmp4" {
			entries = append(entries, `#EXT-X-MAP:URI="init.mp4"`)
		}
		entries = append(entries, `#EXT-X-KEY:METHOD=AES-128,URI="data:;base64,MDEyMzQ1Njc4OWFiY2RlZg=="`)
		file := []byte("what no range has")
		for i := range 4 {
			segment := encrypted(oracle.Read(t, beside(in, fmt.Sprint("s", i))), i)
			entries = append(entries, fmt.Sprintf("#EXT-X-BYTERANGE:%d@%d", len(segment), len(file)), "all.bin")
			file = append(append(file, segment...), "between"...)
		}
		write(t, beside(in, "all.bin"), string(file))
		write(t, in, listing(entries...))
		out := stamped(t, in, mediatest.FromStart())

		plain := filesBeside(t, out)["init.mp4"]
		for i, segment := range rangesOf(t, out) {
			plain = append(plain, decrypted(t, segment, i)...)
		}
		mediatest.Equal(t, kind, pal(frames), oracle.Decode(t, oracle.Write(t, "plain", plain), 0).Counts())
		mediatest.Equal(t, "bytes between", 4, strings.Count(text(t, beside(out, "all.bin")), "between"))
		back := mediatest.Stripped(t, out, "p.m3u8", media.Options{})
		mediatest.Equal(t, "after strip", string(file), text(t, filepath.Join(filepath.Dir(back), "all.bin")))
	}
}
