package camera_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// gpsBehindPOSIX is the seconds from 1970 to 1980-01-06, less the 18 leap seconds since.
const gpsBehindPOSIX = 315964800 - 18

func littleEndian(values ...any) (data []byte) {
	for _, value := range values {
		data, _ = binary.Append(data, binary.LittleEndian, value)
	}
	return data
}

func cammGPS(t time.Time, behind int64, fix int32) []byte {
	seconds := float64(t.UnixMicro()-behind*1e6) / 1e6
	return littleEndian([2]uint16{0, 6}, seconds, fix, [2]float64{48, 11}, [7]float32{})
}

// withTrack returns a video of four seconds, with a track that has a sample for each.
func withTrack(t *testing.T, plain, handler, format string, sample func(second int) []byte) string {
	t.Helper()
	track := oracle.Track{Handler: handler, Entry: oracle.Box(format, oracle.U32(0, 1)), Ticks: 90000}
	for second := range 4 {
		track.Samples = append(track.Samples, sample(second))
	}
	return oracle.Write(t, "in.mp4", oracle.WithTrack(oracle.Read(t, plain), track))
}

func TestCAMM(t *testing.T) {
	plain := video(t, "plain.mp4", 100, "")
	gyroscope := littleEndian([2]uint16{0, 2}, [3]float32{})
	in := withTrack(t, plain, "meta", "camm", func(second int) []byte {
		if second == 0 {
			return cammGPS(taken.Add(-time.Hour), 0, 0)
		}
		return slices.Concat(gyroscope, cammGPS(at(25*second), 0, 3), gyroscope, cammGPS(at(25*second+12), 0, 3))
	})
	mediatest.Equal(t, "ExifTool's", "2023:11:14 22:13:21.36Z", oracle.ExifTool(t, in, "GPSDateTime")[1])
	stamps := isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera(inZone(3))), 100, at)
	mediatest.Equal(t, "status with a fix", 0x1F, stamps[99].Status)

	noFix := withTrack(t, plain, "meta", "camm", func(second int) []byte { return cammGPS(at(25*second), 0, 0) })
	mediatest.Refused(t, noFix, "out.mp4", fromCamera(), "CAMM", "never had a fix")
}

func TestCAMMFromTheGPSEpoch(t *testing.T) {
	plain := video(t, "plain.mp4", 100, "-metadata creation_time=2023-11-14T22:13:20Z")
	in := withTrack(t, plain, "camm", "camm", func(second int) []byte {
		return cammGPS(at(25*second), gpsBehindPOSIX, 3)
	})
	isTrue(t, mediatest.Stamped(t, in, "out.mp4", fromCamera()), 100, at)

	in = withTrack(t, plain, "meta", "camm", func(second int) []byte {
		return cammGPS(at(25*second), gpsBehindPOSIX, 3)
	})
	mediatest.Equal(t, "ExifTool's, which lacks the leap seconds",
		"2023:11:14 22:13:38.36Z", oracle.ExifTool(t, in, "GPSDateTime")[0])
	_, warnings := mediatest.Insert(t, in, "out.mp4", fromCamera(record("exiftool")))
	mediatest.Mentions(t, warnings, "leap seconds", "--camera-record camm")
}
