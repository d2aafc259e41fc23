package referee_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

func refused(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("want an error with %q, got %v", words, err)
	}
}

func TestOtherPresentationsKeepTheirFiles(t *testing.T) {
	ours := texts{"out/main.m3u8": master("v/list.m3u8"), "out/v/list.m3u8": list("1.m4s"), "out/v/1.m4s": "new"}
	taken := texts{"out/v/1.m4s": "old"}
	ranges := list("#EXT-X-BYTERANGE:1@0", "v/1.m4s")
	for _, c := range []struct {
		name    string
		there   texts
		options backend.WriteOptions
		problem string
	}{
		{"beside", texts{"out/b.m3u8": list("v/1.m4s")}, replacing, "v/1.m4s, which belongs to b.m3u8"},
		{"without -y", texts{"out/b.m3u8": list("v/1.m4s")}, backend.WriteOptions{}, "belongs to b.m3u8"},
		{"above", texts{"b.m3u8": list("out/v/1.m4s")}, replacing, "belongs to ../b.m3u8"},
		{"below", texts{"out/v/b.m3u8": list("1.m4s")}, replacing, "belongs to v/b.m3u8"},
		{"manifest", texts{"out/b.mpd": manifest("static")}, replacing, "belongs to b.mpd"},
		{"live manifest", texts{"out/b.mpd": manifest("dynamic")}, replacing, "belongs to b.mpd"},
		{"a variant's name", texts{"out/v/list.m3u8": list("2.m4s")}, replacing, "is another presentation"},
		{"shared variant", ours.with(texts{"out/b.m3u8": master("v/list.m3u8")}), replacing, "belongs to b.m3u8"},
		{"ranges", ours.with(texts{"out/b.m3u8": ranges}), inPlace, "of b.m3u8 gives a range of the bytes of v/1.m4s"},
		{"nobody's", texts{"out/b.m3u8": list("2.m4s"), "out/c.mpd": "<MPD"}, replacing, ""},
		{"nobody's without -y", nil, backend.WriteOptions{}, "use -y"},
		{"its own", ours, replacing, ""},
		{"its own, with a spoilt master", ours.with(texts{"out/main.m3u8": "spoilt"}), replacing, ""},
		{"shared in place", ours.with(texts{"out/b.mpd": manifest("static")}), inPlace, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			onEachSite(t, func(t *testing.T, s site) {
				before := taken.with(c.there).with(taken)
				s.reset(t, before)
				err := output{main: "out/main.m3u8", files: ours, options: c.options}.write(t.Context(), s.root)
				if c.problem != "" {
					refused(t, err, c.problem)
					s.has(t, "after the refusal", before)
					return
				}
				must(t, err)
				s.has(t, "after the commit", before.with(ours))
			})
		})
	}
}

func TestVariantMayBeReplacedUnderItsMaster(t *testing.T) {
	onEachSite(t, func(t *testing.T, s site) {
		before := texts{"master.m3u8": master("out/v.m3u8"), "out/v.m3u8": list("1.ts"), "out/1.ts": "old"}
		ours := texts{"out/v.m3u8": list("1.ts", "2.ts"), "out/1.ts": "new", "out/2.ts": "new"}
		s.reset(t, before)
		must(t, output{main: "out/v.m3u8", files: ours, options: replacing}.write(t.Context(), s.root))
		s.has(t, "after the commit", before.with(ours))
	})
}

func TestIdenticalFileIsSharedUntouched(t *testing.T) {
	onEachSite(t, func(t *testing.T, s site) {
		before := texts{"out/b.m3u8": list("../sound.aac"), "sound.aac": "sound"}
		ours := output{main: "out/a.m3u8", files: texts{"out/a.m3u8": list("../sound.aac"), "sound.aac": "sound"}}
		s.reset(t, before)
		version := func() backend.Version {
			v, err := ours.store(s.root).Stat(t.Context(), s.root+"/sound.aac")
			must(t, err)
			return v
		}
		first := version()
		must(t, ours.write(t.Context(), s.root))
		s.has(t, "after the commit", before.with(ours.files))
		if version() != first {
			t.Error("it has been written again")
		}
	})
}

func TestChangedInputIsLeftAsItIs(t *testing.T) {
	onEachSite(t, func(t *testing.T, s site) {
		for _, changing := range []string{"1.ts", "2.ts"} { // the second is only read
			before := texts{"out/v.m3u8": list("1.ts", "2.ts"), "out/1.ts": "old", "out/2.ts": "old"}
			s.reset(t, before)
			o := output{main: "out/v.m3u8", files: texts{"out/v.m3u8": before["out/v.m3u8"], "out/1.ts": "new"}}
			o.options = inPlace
			o.options.Read = &backend.Versions{}
			read, err := o.store(s.root).Stat(t.Context(), s.root+"/out/"+changing)
			must(t, err)
			o.options.Read.Add(changing, read)
			change := texts{"out/" + changing: "another's"}
			s.put(t, change)
			refused(t, o.write(t.Context(), s.root), changing+" has changed during the run")
			s.has(t, "after the refusal", before.with(change))
		}
	})
}

func TestOneOfRacingRunsWins(t *testing.T) {
	onEachSite(t, func(t *testing.T, s site) {
		for range 5 {
			s.reset(t, nil)
			var runs [3]output
			var failures [len(runs)]error
			var group sync.WaitGroup
			for i := range runs {
				main := fmt.Sprintf("out/%d.m3u8", i)
				files := texts{main: list("1.ts", "2.ts"), "out/1.ts": main, "out/2.ts": main}
				runs[i] = output{main: main, files: files, options: replacing}
				group.Go(func() { failures[i] = runs[i].write(t.Context(), s.root) })
			}
			group.Wait()
			winners := 0
			for i, err := range failures {
				if err == nil {
					winners++
					s.has(t, "after the race", runs[i].files)
				}
			}
			if winners != 1 {
				t.Fatalf("want one winner, got %v", failures)
			}
		}
	})
}

func TestJournalCannotReachOutOfTheRoot(t *testing.T) {
	s := site{root: t.TempDir()}
	s.reset(t, texts{"other.ts": "another's"})
	info, err := os.Stat(filepath.Join(s.root, "other.ts"))
	must(t, err)
	entries := fmt.Sprintf(`{"Entries": [{"Path": "../other.ts", "Mark": "%d@%d"}, {"Path": "v.m3u8", "Mark": "0"}]}`,
		info.Size(), info.ModTime().UnixNano())
	s.put(t, texts{journalOf("out/v.m3u8"): entries})
	before := s.contents(t)
	o := output{main: "out/v.m3u8", options: backend.WriteOptions{Root: filepath.Join(s.root, "out")}}
	_, err = o.recover(t.Context(), s.root)
	refused(t, err, "outside")
	s.has(t, "after the refusal", before)
}
