package camera_test

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// dashStream returns a transport stream with a Viofo's GPS packets, whose time is two hours east.
func dashStream(t *testing.T) []byte {
	t.Helper()
	const gpsPID = 0x300
	var m oracle.Multiplex
	var counter byte
	for i, p := range oracle.Pictures(t, 75, 0) {
		m.Video(p, int64(10+i)*3600, int64(10+i)*3600)
		if i%25 == 0 {
			local := onTheSecond(i).Add(2 * time.Hour)
			gps := slices.Concat(clockOf(local), dateOf(local, 2000), []byte("ANE"), make([]byte, 151))
			pes := slices.Concat([]byte{0, 0, 1, 0xBF}, oracle.U16(len(gps)), gps)
			m.Bytes = append(m.Bytes, oracle.Packetize(gpsPID, &counter, pes)...)
		}
	}
	return m.Bytes
}

func TestExifToolGivesARoughStart(t *testing.T) {
	stream := dashStream(t)
	in := oracle.Write(t, "in.ts", stream)
	printed, _ := oracle.Run(t, "exiftool", "-ee3", "-a", "-s3", "-GPSDateTime", in)
	mediatest.Mentions(t, string(printed), "2023:11:15 00:13:20Z")
	mediatest.Refused(t, in, "out.ts", fromCamera(), "ExifTool", "--zone")

	out, warnings := mediatest.Insert(t, in, "out.ts", fromCamera(inZone(2)))
	mediatest.Mentions(t, warnings, "ExifTool", "rough start")
	mediatest.Equal(t, "status", 0x9F, isTrue(t, out, 75, onTheSecond)[0].Status)

	out, _ = mediatest.Insert(t, oracle.NamedPipe(t, stream), "out.ts", fromCamera(inZone(2), record("exiftool")))
	isTrue(t, out, 75, onTheSecond)
}

// sonyMetadata returns a sample of an rtmd track, with the time three hours east.
func sonyMetadata(second int) []byte {
	digits, _ := hex.DecodeString(onTheSecond(25 * second).Add(3 * time.Hour).Format("20060102150405"))
	header := append(oracle.U16(0x1C), make([]byte, 0x1A)...)
	return slices.Concat(header, oracle.U16(0xE304, 8), []byte{0}, digits, make([]byte, 8))
}

func TestExifToolGivesRecordsWithPlaces(t *testing.T) {
	plain := video(t, "plain.mp4", 100, "")
	sony := withTrack(t, plain, "meta", "rtmd", func(second int) []byte {
		if second == 0 {
			return make([]byte, 64)
		}
		return sonyMetadata(second)
	})
	mediatest.Refused(t, sony, "out.mp4", fromCamera(), "ExifTool", "--zone")
	out := oracle.Temp(t, "out.mp4")
	options := fromCamera(inZone(3))
	options.Warn = func(message string) { t.Error(message) }
	summary, err := media.Insert(t.Context(), sony, out, options)
	if err != nil {
		t.Fatal(err)
	}
	mediatest.Mentions(t, summary.Record, "ExifTool", "(exiftool)", "not known to be locked")
	isTrue(t, out, 100, onTheSecond)

	// NMEA is in UTC, whatever the zone.
	nmea := withTrack(t, plain, "text", "text", func(second int) []byte {
		sentence := rmc(at(25 * second))
		return append(oracle.U16(len(sentence)), sentence...)
	})
	isTrue(t, mediatest.Stamped(t, nmea, "out.mp4", fromCamera(inZone(3))), 100, at)
}

func TestExifToolsLogOfNMEANeedsNoZone(t *testing.T) {
	log := oracle.Box("udat", eachSecond(2, 0, rmc)...)
	in := oracle.Write(t, "in.mp4", append(oracle.Read(t, video(t, "plain.mp4", 50, "")), log...))
	out, warnings := mediatest.Insert(t, in, "out.mp4", fromCamera())
	mediatest.Mentions(t, warnings, "rough start")
	isTrue(t, out, 50, onTheSecond)
}

func TestExifToolsPlacesFollowTheEditList(t *testing.T) {
	file := oracle.Read(t, withTrack(t, video(t, "plain.mp4", 50, ""), "meta", "rtmd", sonyMetadata))
	tracks := oracle.Boxes(file, "moov/trak")
	last := tracks[len(tracks)-1]
	moov := oracle.Boxes(file, "moov")[0]
	twoSecondsIn := oracle.Box("edts", oracle.Box("elst", oracle.U32(0, 1, 2000, 2*90000, 1<<16)))
	in := oracle.Write(t, "in.mp4", slices.Concat(file[:len(file)-len(moov)-8],
		oracle.Box("moov", moov[:len(moov)-len(last)-8], oracle.Box("trak", last, twoSecondsIn))))
	out, _ := mediatest.Insert(t, in, "out.mp4", fromCamera(inZone(3)))
	isTrue(t, out, 50, func(i int) time.Time { return onTheSecond(50 + i) })
}

func TestCreationDatesAreNoRecordsOfExifTool(t *testing.T) {
	plain := video(t, "plain.mp4", 100, "-metadata creation_time=2023-11-14T22:13:20Z")
	positions := withTrack(t, plain, "meta", "camm", func(int) []byte {
		return littleEndian([2]uint16{0, 5}, [3]float64{48, 11, 500})
	})
	mediatest.Equal(t, "what ExifTool makes up", "2023:11:14", oracle.ExifTool(t, positions, "GPSDateTime")[1][:10])
	for _, in := range []string{plain, positions} {
		mediatest.Refused(t, in, "out.mp4", fromCamera(inZone(0)), "no camera's record", "ExifTool finds no dated")
	}
}

func TestExifToolRunsNothingForANameOrAConfiguration(t *testing.T) {
	stream := dashStream(t)
	folder := t.TempDir()
	t.Chdir(folder)
	t.Setenv("HOME", folder)
	t.Setenv("EXIFTOOL_HOME", folder)
	put(t, ".ExifTool_config", `open(F, ">", "`+filepath.Join(folder, "ran")+`"); 1;`)
	for _, name := range []string{"-ver", "two\nlines.ts", "touch ran |"} {
		out, _ := mediatest.Insert(t, put(t, name, string(stream)), "out.ts", fromCamera(inZone(2)))
		mediatest.Equal(t, name, uint64(onTheSecond(0).UnixMicro()), oracle.Decode(t, out, 0).Stamps[0].Count)
	}
	if _, err := os.Stat("ran"); err == nil {
		t.Error("it ran code")
	}
	oracle.Run(t, "exiftool", "-ver")
	if _, err := os.Stat("ran"); err != nil {
		t.Errorf("the configuration does not run by itself either: %v", err)
	}
}

func TestRefusalNamesAMissingExifTool(t *testing.T) {
	in := oracle.Write(t, "in.ts", dashStream(t))
	t.Setenv("PATH", t.TempDir())
	mediatest.Refused(t, in, "out.ts", fromCamera(inZone(2)), "no camera's record", "ExifTool", "not installed")
	mediatest.Refused(t, in, "out.ts", fromCamera(record("exiftool")), "ExifTool", "not installed")
}

func TestExifToolReadsACopyOfWhatHasNoName(t *testing.T) {
	options := fromCamera(inZone(2))
	options.Input = bytes.NewReader(dashStream(t))
	temporary := t.TempDir()
	out := oracle.Temp(t, "out.ts")
	t.Setenv("TMPDIR", temporary)
	if _, err := media.Insert(t.Context(), "in.ts", out, options); err != nil {
		t.Fatal(err)
	}
	mediatest.Equal(t, "files left", nil, oracle.List(t, temporary))
	isTrue(t, out, 75, onTheSecond)
}
