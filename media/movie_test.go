package media_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

var muxerLayouts = map[string]string{
	"plain":             "",
	"faststart":         "-movflags faststart",
	"QuickTime":         "-f mov -timecode 01:00:00:00",
	"absolute base":     "-movflags empty_moov -frag_duration 300000",
	"base is moof":      "-movflags empty_moov+default_base_moof+skip_trailer -frag_duration 300000",
	"implied base":      "-movflags empty_moov+omit_tfhd_offset -frag_duration 300000",
	"frame by frame":    "-movflags empty_moov+default_base_moof+frag_every_frame",
	"sidx":              "-movflags dash -frag_duration 300000",
	"global sidx":       "-movflags dash+global_sidx -frag_duration 300000",
	"moof for each one": "-movflags empty_moov+separate_moof -frag_duration 300000",
	"mixed":             "-frag_duration 300000",
}

// landmarks returns the number of the top-level box at each offset that a sidx or tfra box states, or -1.
func landmarks(data []byte) (boxes []int) {
	var starts, stated []int
	number := func(at int) int { return int(binary.BigEndian.Uint32(data[at:])) }
	for at := 0; at < len(data); at += number(at) {
		starts = append(starts, at)
		if string(data[at+4:at+8]) == "sidx" { // FFmpeg writes version 1 of both
			stated = append(stated, at+number(at)+number(at+32))
			for row := at + 40; row < at+number(at); row += 12 {
				stated = append(stated, stated[len(stated)-1]+number(row))
			}
		}
	}
	for _, index := range oracle.Boxes(data, "mfra/tfra") {
		for row := range slices.Chunk(index[16:], 19) {
			stated = append(stated, int(binary.BigEndian.Uint64(row[8:])))
		}
	}
	for _, offset := range stated {
		boxes = append(boxes, slices.Index(append(starts, len(data)), offset))
	}
	return boxes
}

func TestMovieIsEditedInPlaceAndRestored(t *testing.T) {
	oracle.Slow(t)
	pictures := oracle.Decode(t, oracle.Fixture("h264"), 0).Checksums
	for name, flags := range muxerLayouts {
		t.Run(name, func(t *testing.T) {
			in := oracle.Make(t, "in.mp4", "-i {} -map 0 -c copy "+flags, oracle.Fixture("h264"))
			original := oracle.Read(t, in)
			sound := oracle.Probe(t, in).Hashes(1)
			remux, _ := mediatest.Insert(t, in, "out.mp4", mediatest.Remuxing())
			remuxed := mediatest.Counts(mediatest.Extract(t, remux, media.Options{}))
			for _, options := range []media.Options{mediatest.FromStart(), withTAI(media.WithTAI)} {
				out := mediatest.Stamped(t, in, "out.mp4", options)
				video := oracle.Decode(t, out, 0)
				data := oracle.Read(t, out)
				mediatest.Equal(t, "the stamps of both writers", remuxed, video.Counts())
				mediatest.Equal(t, "the first stamp", oracle.StartCount, video.Counts()[0])
				mediatest.Equal(t, "pictures", pictures, video.Checksums)
				mediatest.Equal(t, "sound", sound, oracle.Probe(t, out).Hashes(1))
				mediatest.Equal(t, "what the indexes point to", landmarks(original), landmarks(data))
				if options.TAI.Mode != media.NoTAI {
					mediatest.Equal(t, "TAI, as counts",
						remuxed, microsOf(slices.Sorted(slices.Values(storedTAI(t, data)))))
					mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{}))
				}
				holds(t, "stripped", mediatest.Stripped(t, out, "back.mp4", media.Options{StripTAI: true}), original)
			}
		})
	}
}

func withSizes(sizes func(frames [][]byte) []byte) func(clip, oracle.At) []byte {
	return func(c clip, at oracle.At) []byte {
		return slices.Concat(fileType, moov(trak(1, "vide", descriptions(c.entry()), sizes(c.frames),
			inChunks(at, c.frames, 2))), box("mdat", c.frames...))
	}
}

// builtLayouts are given frames of 230 bytes, which a stamp takes past 8 bits.
var builtLayouts = map[string]func(clip, oracle.At) []byte{
	"uniform stsz": withSizes(func(f [][]byte) []byte { return box("stsz", u32(0, len(f[0]), len(f))) }),
	"stz2":         withSizes(func(f [][]byte) []byte { return box("stz2", u32(0, 16, len(f)), u16(sizesOf(f)...)) }),
	"several mdats out of order, and unknown boxes": func(c clip, at oracle.At) []byte {
		return slices.Concat(fileType, box("mdat", c.bytes(4, 6), notes[0]), box("uuid", make([]byte, 20)),
			moov(c.video(at, box("abcd", u32(7))), noteTrack(at), box("udta", []byte("no box"))),
			u32(1), []byte("mdat"), oracle.U64(16+len(c.bytes(0, 2))), c.bytes(0, 2),
			u32(0), []byte("mdat"), c.bytes(2, 4), []byte("a gap"), notes[1])
	},
	"a trailer in no box": func(c clip, at oracle.At) []byte {
		return slices.Concat(fileType, box("mdat", c.frames...), moov(c.video(at), noteTrack(at)),
			u32(0, 0), notes[0], notes[1])
	},
	"two descriptions with different length sizes": func(c clip, at oracle.At) []byte {
		short := c.mapped(func(i int, frame []byte) (units []byte) {
			for len(frame) > 0 && i >= 3 {
				end := 4 + binary.BigEndian.Uint32(frame)
				units = append(units, frame[2:end]...)
				frame = frame[end:]
			}
			return append(units, frame...)
		})
		short.config = slices.Concat(c.config[:4], []byte{0xFD}, c.config[5:])
		return slices.Concat(fileType, moov(trak(1, "vide", descriptions(c.entry(), short.entry()),
			sizeTable(short.frames), box("stts", u32(0, 1, 6, 1)),
			box("stsc", u32(0, 2, 1, 3, 1, 2, 3, 2)), box("stco",
				u32(0, 2, at(short.frames[0]), at(short.frames[3]))))), box("mdat", short.frames...))
	},
	"saio into the media and into the index": func(c clip, at oracle.At) []byte {
		return slices.Concat(fileType, box("mdat", c.bytes(0, 6), notes[0]),
			moov(c.video(at, auxiliary("abcd", 1, at(notes[0])), auxiliary("efgh", 1, at(notes[1])),
				box("free", notes[1]))))
	},
	"iloc": func(c clip, at oracle.At) []byte {
		item := func(id, method, reference, base, offset, length int) []byte {
			return slices.Concat(u16(id, method, reference), u32(base), u16(1), u32(offset, length))
		}
		references := box("dinf",
			box("dref", u32(0, 2), box("url ", u32(1)), box("url ", u32(0), []byte("other.mp4\x00"))))
		items := box("iloc", u32(1<<24), u16(0x4440, 5), item(1, 0, 0, 0, at(notes[0]), 10),
			item(2, 0, 0, at(c.frames[1]), at(c.frames[3])-at(c.frames[1]), len(c.frames[3])),
			item(3, 0, 1, 0, at(notes[0]), 10), item(4, 0, 2, 0, 2000, 10), item(5, 1, 0, 0, 2000, 10))
		return slices.Concat(fileType, box("meta", u32(0), references, items), moov(c.video(at)),
			box("mdat", c.bytes(0, 6), notes[0]))
	},
	"default size in tfhd": func(c clip, at oracle.At) []byte {
		header := box("tfhd", u32(0x3B, 1), oracle.U64(at(c.frames[0])), u32(1, 1, len(c.frames[0]), 0))
		return slices.Concat(initialization(c.entry(), 0),
			box("moof", fragmentHeader, box("traf", header, box("trun", u32(0, 2)), box("trun", u32(0, 4)))),
			box("mdat", c.frames...))
	},
	"an empty run, and saio in a fragment": func(c clip, at oracle.At) []byte {
		base := moofAt(at)
		return slices.Concat(initialization(c.entry(), 0),
			box("moof", fragmentHeader, box("traf", box("tfhd", u32(baseIsMoof, 1)),
				sizedRun(at, base, c.frames), box("trun", u32(0, 0)), auxiliary("abcd",
					1, at(notes[0])-base))), box("mdat", c.bytes(0, 6), notes[0]))
	},
	"a base that is the end of the mdat": func(c clip, at oracle.At) []byte {
		return slices.Concat(initialization(c.entry(), 0), box("moof", fragmentHeader,
			box("traf", box("tfhd", u32(0, 1)), sizedRun(at, moofAt(at), c.frames)),
			box("traf", box("tfhd", u32(0, 2)), sizedRun(at, at(c.frames[5])+len(c.frames[5]), notes))), box("mdat",
			notes[0], notes[1], c.bytes(0, 6)))
	},
}

func TestEverySizeAndOffsetMoves(t *testing.T) {
	c := newClip(t).padded(230)
	for name, layout := range builtLayouts {
		t.Run(name, func(t *testing.T) {
			in := built(t, func(at oracle.At) []byte { return layout(c, at) })
			out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
			holds(t, "stamped", out, oracle.Settle(func(at oracle.At) []byte { return layout(c.stamped(), at) }))
			mediatest.Equal(t, "extracted", clipCounts, mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
			both := mediatest.Stamped(t, in, "out.mp4", withTAI(media.WithTAI))
			mediatest.Equal(t, "TAI", clipCounts, microsOf(nanosOf(mediatest.Extract(t, both, media.Options{}))))
			holds(t, "stripped",
				mediatest.Stripped(t, both, "back.mp4", media.Options{StripTAI: true}), oracle.Read(t, in))
		})
	}
}

func TestImpliedBaseStaysBeforeTheTAIPackets(t *testing.T) {
	c := newClip(t)
	in := built(t, func(at oracle.At) []byte { return builtLayouts["a base that is the end of the mdat"](c, at) })
	out := mediatest.Stamped(t, in, "out.mp4", withTAI(media.OnlyTAI))
	mediatest.Equal(t, "the run of the notes", oracle.Boxes(oracle.Read(t, in), "moof/traf/trun")[1],
		oracle.Boxes(oracle.Read(t, out), "moof/traf/trun")[1])
}

func TestSizesThatOutgrowTheirForm(t *testing.T) {
	c := newClip(t).padded(230)
	narrow := withSizes(func([][]byte) []byte { return box("stz2", u32(0, 8, 6), bytes.Repeat([]byte{230}, 6)) })
	fragmented := func(c clip, run func(oracle.At) []byte) func(oracle.At) []byte {
		return func(at oracle.At) []byte {
			return slices.Concat(initialization(c.entry(), 230),
				box("moof", fragmentHeader, box("traf", box("tfhd", u32(baseIsMoof, 1)), run(at),
					auxiliary("abcd", 1, at(notes[0])-moofAt(at)), box("free", notes[0]))), box("mdat", c.frames...))
		}
	}
	s := c.stamped()
	for name, files := range map[string][2]func(oracle.At) []byte{
		"stz2 of 8 bits": {func(at oracle.At) []byte { return narrow(c, at) }, func(at oracle.At) []byte {
			return withSizes(sizeTable)(s, at)
		}},
		"default size in trex": {
			fragmented(c, func(at oracle.At) []byte { return box("trun", u32(1, 6, at(c.frames[0])-moofAt(at))) }),
			fragmented(s, func(at oracle.At) []byte { return sizedRun(at, moofAt(at), s.frames) }),
		},
	} {
		holds(t, name, mediatest.Stamped(t, built(t, files[0]), "out.mp4", mediatest.FromStart()),
			oracle.Settle(files[1]))
	}
}

func TestSegmentWithItsInitialization(t *testing.T) {
	c := newClip(t)
	segment := func(c clip) []byte {
		return oracle.Settle(func(at oracle.At) []byte {
			body := slices.Concat(box("moof", fragmentHeader, box("traf",
				box("tfhd", u32(baseIsMoof, 1)), sizedRun(at, moofAt(at), c.frames))), box("mdat", c.frames...))
			return slices.Concat(box("styp", []byte("cmfs\x00\x00\x00\x00")),
				box("sidx", u32(0, 1, 25, 0, 0, 1, len(body), 6, 0)), body)
		})
	}
	in := oracle.Write(t, "in.m4s", segment(c))
	mediatest.Refused(t, in, "out.m4s", mediatest.FromStart(), "--init")
	for name, init := range map[string]func(oracle.At) []byte{
		"empty": func(oracle.At) []byte { return initialization(c.entry(), 0) },
		"with frames of its own": func(at oracle.At) []byte {
			return slices.Concat(fileType, box("mdat", c.frames...),
				moov(c.video(at), box("mvex", box("trex", u32(0, 1, 1, 1, 0, 0)))))
		},
	} {
		options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Init = built(t, init) })
		out := mediatest.Stamped(t, in, "out.m4s", options)
		holds(t, name, out, segment(c.stamped()))
		mediatest.Equal(t, name, clipCounts, mediatest.Counts(mediatest.Extract(t, out, options)))
		options.TAI.Mode = media.WithTAI
		mediatest.Refused(t, in, "out.m4s", options, "initialization segment")
	}
}

func TestSeveralEdits(t *testing.T) {
	in := oracle.Make(t, "in.mp4", "-f lavfi -i testsrc=s=32x32:r=25 -frames:v 10 -c:v libx264 -g 1")
	data := oracle.Read(t, in)
	track := oracle.Boxes(data, "moov/trak")[0]
	// A pause, frames 0 to 2, and 6 to 9.
	edits := box("elst", u32(0, 3, 80, -1, 1<<16, 120, 0, 1<<16, 160, 6*512, 1<<16))
	index := box("moov", box("mvhd", oracle.Boxes(data, "moov/mvhd")...),
		box("trak", box("tkhd", oracle.Boxes(track, "tkhd")...), box("edts", edits),
			box("mdia", oracle.Boxes(track, "mdia")...)))
	in = oracle.Write(t, "in.mp4", slices.Concat(data[:bytes.LastIndex(data, []byte("moov"))-4], index))
	out, _ := mediatest.Insert(t, in, "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "the stamps that are shown", oracle.Steady(7, 1, 25), oracle.Decode(t, out, 0).Counts())
	holds(t, "stripped", mediatest.Stripped(t, out, "back.mp4", media.Options{}), oracle.Read(t, in))
}

func TestSparseFileCrossesFourGiB(t *testing.T) {
	oracle.Slow(t)
	c := newClip(t)
	const mediaSize = 1<<32 - 30
	head := slices.Concat(fileType, u32(mediaSize), []byte("mdat"), c.bytes(0, 4))
	tailAt := len(fileType) + mediaSize - len(c.bytes(4, 6))
	index := moov(c.video(func(frame []byte) int {
		if at := bytes.Index(head, frame); at >= 0 {
			return at
		}
		return tailAt
	}))
	in := oracle.Write(t, "in.mp4", head)
	file, err := os.OpenFile(in, os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := file.WriteAt(slices.Concat(c.bytes(4, 6), index), int64(tailAt)); err != nil {
		t.Fatal(err)
	}
	out := mediatest.Stamped(t, in, "out.mp4", withTAI(media.WithTAI))
	mediatest.Equal(t, "stamps", clipCounts, oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "TAI", clipCounts, microsOf(nanosOf(mediatest.Extract(t, out, media.Options{}))))
	mediatest.Equal(t, "the last chunk, after a longer header and four stamps",
		int64(tailAt+8+4*36), oracle.Probe(t, out).Packets[4].Position)
}

func TestWhatCannotBeVouchedForIsNotEditedInPlace(t *testing.T) {
	c := newClip(t)
	file := func(more func(oracle.At) []byte, table ...[]byte) []byte {
		return oracle.Settle(func(at oracle.At) []byte {
			return slices.Concat(fileType, moov(c.video(at, table...), more(at)), box("mdat", c.frames...))
		})
	}
	nothing := func(oracle.At) []byte { return nil }
	sharing := func(handler string) func(oracle.At) []byte {
		return func(at oracle.At) []byte {
			return trak(2, handler, noteEntry, sizeTable(c.frames[1:2]), inChunks(at, c.frames[1:2], 1))
		}
	}
	elsewhere := func(oracle.At) []byte {
		track := trak(2, "meta", noteEntry, sizeTable(notes), inChunks(func([]byte) int { return 0 }, notes, 1))
		external := box("dinf", box("dref", u32(0, 1), box("url ", u32(0), []byte("absent\x00"))))
		media := oracle.Boxes(track, "trak/mdia")[0]
		return box("trak", box("tkhd", oracle.Boxes(track, "trak/tkhd")...),
			box("mdia", box("mdhd", oracle.Boxes(media, "mdhd")...),
				box("hdlr", oracle.Boxes(media, "hdlr")...), box("minf",
					external, box("stbl", oracle.Boxes(media, "minf/stbl")...))))
	}
	for why, data := range map[string][]byte{
		"overlap":      file(sharing("meta")),
		"hint track":   file(sharing("hint")),
		"another file": file(elsewhere),
		"parts":        file(nothing, box("subs", u32(0, 0))),
	} {
		out, warnings := mediatest.Insert(t, oracle.Write(t, "in.mp4", data), "out.mp4",
			mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true }))
		mediatest.Mentions(t, warnings, why, "not edited in place")
		mediatest.Equal(t, why, clipCounts, oracle.Decode(t, out, 0).Counts())
	}
}

func TestRemuxRefusesASecondDescription(t *testing.T) {
	c := newClip(t)
	in := built(t, func(at oracle.At) []byte {
		return builtLayouts["two descriptions with different length sizes"](c, at)
	})
	mediatest.Refused(t, in, "out.mp4", mediatest.Remuxing(), "second sample description", "--drop-unsupported")
}

// Dash cameras with Novatek's chips put their GPS log among the frames, in no track, and list its parts in a gps box.
func TestDashCameraKeepsItsGPSLog(t *testing.T) {
	c := newClip(t)
	fix := func(second string) []byte {
		sentence := "20220712090500$GPRMC,0905" + second + ".000,A,4807.038,N,01131.000,E,22.4,84.4,120722,,"
		return box("free", []byte("GPS "), make([]byte, 40), []byte(sentence), make([]byte, 64))
	}
	first, second := fix("03"), fix("04")
	in := built(t, func(at oracle.At) []byte {
		list := box("gps ", u32(0x101, 3, at(first), len(first), 0, 0, at(second), len(second)))
		return slices.Concat(fileType, box("mdat", c.bytes(0, 2), first, c.bytes(2, 4), second, c.bytes(4, 6)),
			moov(c.video(at), list))
	})
	want := []string{"2022:07:12 09:05:03.000Z", "2022:07:12 09:05:04.000Z"}
	mediatest.Equal(t, "the input's", want, oracle.ExifTool(t, in, "GPSDateTime"))
	out := mediatest.Stamped(t, in, "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "the output's", want, oracle.ExifTool(t, out, "GPSDateTime"))
	holds(t, "stripped", mediatest.Stripped(t, out, "back.mp4", media.Options{}), oracle.Read(t, in))
	mediatest.Refused(t, in, "out.mkv", mediatest.FromStart(), "GPS log", "--drop-unsupported")
}
