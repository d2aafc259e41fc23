package camera_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// onTheSecond is the time of a frame in the videos whose records count whole seconds.
func onTheSecond(i int) time.Time { return at(i - 9) }

// freeGPS returns a block with some bytes at each offset.
func freeGPS(fields map[int][]byte) []byte {
	block := oracle.Box("free", []byte("GPS "), make([]byte, 500))
	for offset, data := range fields {
		copy(block[offset:], data)
	}
	return block
}

func clockOf(t time.Time) []byte {
	return littleEndian([]int32{int32(t.Hour()), int32(t.Minute()), int32(t.Second())})
}

func dateOf(t time.Time, century int) []byte {
	return littleEndian([]int32{int32(t.Year() - century), int32(t.Month()), int32(t.Day())})
}

func rmc(t time.Time) []byte {
	return fmt.Appendf(nil, "$GPRMC,%s,A,4721.35197,N,00830.80859,E,22.5,199.8,%s,,,A*75\r\n",
		t.Format("150405.00"), t.Format("020106"))
}

func changed(data []byte, change func(byte) byte) []byte {
	for i := range data {
		data[i] = change(data[i])
	}
	return data
}

func novatek(t time.Time) []byte {
	return freeGPS(map[int][]byte{48: clockOf(t), 60: dateOf(t, 2000), 72: []byte("ANE\x00\x5d\x9a\xa9\x45")})
}

// gpsLayouts has a maker of blocks for each. Those of NMEA are in UTC, and the others in local time.
var gpsLayouts = map[string]func(t time.Time) []byte{
	"Novatek": novatek,
	"Viofo A119 V3": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{16: clockOf(t), 28: dateOf(t, 2000), 40: []byte("ASW")})
	},
	"Akaso": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{48: clockOf(t), 60: {'A'}, 68: {'N'}, 76: {'E'}, 88: dateOf(t, 0)})
	},
	"Akaso with long positions, unlisted": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{48: clockOf(t), 60: {'A'}, 72: {'N'}, 88: {'E'}, 112: dateOf(t, 2000)})
	},
	"Vantrue S1": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{64: []byte("ANE"), 68: dateOf(t, 2000), 80: clockOf(t)})
	},
	"Vantrue N4, unlisted": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{16: clockOf(t), 28: {'A'}, 40: {'N'}, 56: {'E'}, 80: dateOf(t, 2000)})
	},
	"Azdome": func(t time.Time) []byte {
		text := "\x00\x00XKZD\xfe\xfe" + t.Format("20060102150405") + strings.Repeat(" ", 16) + "N40464350W007040308"
		return freeGPS(map[int][]byte{18: changed([]byte(text), func(b byte) byte { return b ^ 0xAA })})
	},
	"NMEA": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{52: []byte(t.Add(time.Hour).Format("20060102150405")), 80: rmc(t)})
	},
	"NMEA, shifted": func(t time.Time) []byte {
		return freeGPS(map[int][]byte{60: changed(rmc(t), func(b byte) byte { return b + 16 })})
	},
}

// withGPSLog puts blocks after the frames of an MP4, and lists them. One that is nil gets an empty row.
func withGPSLog(t *testing.T, plain string, blocks ...[]byte) string {
	t.Helper()
	file := oracle.Read(t, plain)
	moov := oracle.Boxes(file, "moov")[0]
	file = slices.Clone(file[:len(file)-len(moov)-8])
	rows := oracle.U32(0x101, len(blocks))
	for _, block := range blocks {
		rows = append(rows, oracle.U32(min(len(block), 1)*len(file), len(block))...)
		file = append(file, block...)
	}
	return oracle.Write(t, "in.mp4", append(file, oracle.Box("moov", oracle.Box("gps ", rows), moov)...))
}

func eachSecond(seconds int, ahead time.Duration, block func(time.Time) []byte) (blocks [][]byte) {
	for second := range seconds {
		blocks = append(blocks, block(onTheSecond(25*second).Add(ahead)))
	}
	return blocks
}

func TestGPSLogLayouts(t *testing.T) {
	// As in most dash cameras, the creation time is local.
	plain := video(t, "plain.mp4", 75, "-metadata creation_time=2023-11-15T03:13:20Z")
	for name, block := range gpsLayouts {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ahead := 2 * time.Hour
			if strings.HasPrefix(name, "NMEA") {
				ahead = 0
			}
			blocks := eachSecond(3, ahead, block)
			in := withGPSLog(t, plain, blocks...)
			witnessed := in
			if strings.HasSuffix(name, "unlisted") { // ExifTool knows these only where it has to search for them
				witnessed = withUnlistedBlocks(t, plain, blocks)
			}
			mediatest.Mentions(t, oracle.ExifTool(t, witnessed, "GPSDateTime")[0],
				onTheSecond(0).Add(ahead).Format("2006:01:02 15:04:05"))
			if ahead != 0 {
				mediatest.Refused(t, in, "out.mp4", fromCamera(), "GPS log", "--zone")
			}
			out := mediatest.Stamped(t, in, "out.mp4", fromCamera(inZone(2), record("gpslog")))
			mediatest.Equal(t, "status", 0x9F, isTrue(t, out, 75, onTheSecond)[0].Status)
		})
	}
}

// withUnlistedBlocks puts blocks of 32 KiB at the end of the media of an MP4.
func withUnlistedBlocks(t *testing.T, plain string, blocks [][]byte) string {
	t.Helper()
	const size = 0x8000
	file := oracle.Read(t, plain)
	media := slices.Clone(oracle.Boxes(file, "mdat")[0])
	for _, block := range blocks {
		media = slices.Concat(media, oracle.U32(size), block[4:], make([]byte, size-len(block)))
	}
	head := file[:bytes.Index(file, []byte("mdat"))-4]
	return oracle.Write(t, "in.mp4",
		slices.Concat(head, oracle.Box("mdat", media), oracle.Box("moov", oracle.Boxes(file, "moov")[0])))
}

func TestGPSLogBeforeAFix(t *testing.T) {
	plain := video(t, "plain.mp4", 125, "")
	blocks := eachSecond(5, 0, novatek)
	blocks[0] = nil
	blocks[1] = bytes.Replace(novatek(taken.Add(-time.Hour)), []byte("ANE"), []byte("V00"), 1)
	isTrue(t, mediatest.Stamped(t, withGPSLog(t, plain, blocks...), "out.mp4", fromCamera(inZone(0))), 125, onTheSecond)
	mediatest.Refused(t, withGPSLog(t, plain, blocks[:2]...), "out.mp4", fromCamera(inZone(0)), "never had a fix")

	_, warnings := mediatest.Insert(t, withGPSLog(t, plain, blocks[3:]...), "out.mp4", fromCamera(inZone(0)))
	mediatest.Mentions(t, warnings, "2 blocks for 5.0 s of video")
}

// Each block is put in the filler data that ends a frame, so that it lies just before the next.
func TestGPSLogThatBeginsLateIsPlacedByItsOffsets(t *testing.T) {
	plain := video(t, "plain.mp4", 175, "-bf 0 -b:v 2M -maxrate 2M -bufsize 80k -nal-hrd cbr")
	file := oracle.Read(t, plain)
	listed, _ := oracle.Run(t, "ffprobe", "-v", "error", "-show_entries", "packet=pos", "-of", "csv=p=0", plain)
	positions := strings.Fields(string(listed))
	rows := oracle.U32(0x101, 3)
	for second := 4; second < 7; second++ {
		var next int
		if _, err := fmt.Sscan(strings.Trim(positions[25*second], ","), &next); err != nil {
			t.Fatal(err)
		}
		block := novatek(onTheSecond(25 * second))[:76]
		offset := next - len(block) - 1
		mediatest.Equal(t, "filler", bytes.Repeat([]byte{0xFF}, len(block)), file[offset:next-1])
		copy(file[offset:], block)
		rows = append(rows, oracle.U32(offset, len(block))...)
	}
	moov := oracle.Boxes(file, "moov")[0]
	in := oracle.Write(t, "in.mp4",
		slices.Concat(file[:len(file)-len(moov)-8], oracle.Box("moov", moov, oracle.Box("gps ", rows))))
	out, warnings := mediatest.Insert(t, in, "out.mp4", fromCamera(inZone(0)))
	mediatest.Mentions(t, warnings, "3 blocks for 7.0 s", "the frame that follows it")
	mediatest.Equal(t, "first stamp",
		uint64(onTheSecond(0).UnixMicro()), mediatest.Counts(mediatest.Extract(t, out, fromCamera()))[0])
}
