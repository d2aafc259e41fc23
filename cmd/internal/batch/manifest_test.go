package batch_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// Each manifest gives these jobs, with its folder as @, or an error with these words.
var manifests = []struct{ text, jobs, fails string }{
	{text: "in,out\na.ts,/b.ts\n", jobs: "{1 insert @/a.ts /b.ts map[start:[now] timecode:[stamp]]}"},
	{
		text: "\uFEFFTonight\r\n\r\nInput;Output;From Video;Offset;Locked;Note\r\na.ts;b.ts;c.ts;1,5;Yes;urgent\r\n",
		jobs: "{1 insert @/a.ts @/b.ts map[from-video:[@/c.ts] locked:[true] offset:[1.5] timecode:[stamp]]}",
	},
	{
		text: "in,out,from_klv\na.ts,b.ts,FALSE\n",
		jobs: "{1 insert @/a.ts @/b.ts map[from-klv:[false] start:[now] timecode:[stamp]]}",
	},
	{
		text: "op,in,out,nano\nStrip,a.ts,b.ts,FALSE\nverify,c.ts,,FALSE\n",
		jobs: "{1 strip @/a.ts @/b.ts map[]}{1 verify @/c.ts  map[]}",
	},
	{
		text: `{"in":"a.ts","out":"b.ts","from-klv":true,"stream":[0,2],"timecode":"source"}`,
		jobs: "{1 insert @/a.ts @/b.ts map[from-klv:[true] stream:[0 2] timecode:[source]]}",
	},
	{
		text: "in,out,rate,stream,Remarks,# owner\na.ts,b.ts,2.997E+01,1.0,late,Ann\n",
		jobs: "{1 insert @/a.ts @/b.ts map[rate:[29.97] start:[now] stream:[1] timecode:[stamp]]}",
	},
	{text: "in,out\n", fails: "no jobs"},
	{text: "a.ts,b.ts\n", fails: "no header"},
	{text: "in,out\na.ts,b.ts\n\nc.ts,\n", fails: "line 4: "},
	{text: "in,out,begin\na.ts,b.ts,now\n", fails: `line 2: this job has no option "begin"`},
	{text: "in,out,rate\na.ts,b.ts,fast\n", fails: `line 2: rate "fast"`},
	{text: "in,out,from-list,from_list\na.ts,b.ts,c,d\n", fails: "line 2: from-list has several values"},
	{text: "op,in,out\nstamp,a.ts,b.ts\n", fails: `line 2: "stamp" is not one of`},
	{text: "in,out\n-,b.ts\n", fails: "line 2: a job cannot use standard input"},
	{text: `{"in":"a.ts","out":"b.ts"}` + "\n" + `{"in":`, fails: "line 2: "},
}

var defaults = job.Flags{"start": {"now"}, "timecode": {"stamp"}}

func TestManifest(t *testing.T) {
	for _, c := range manifests {
		path := oracle.Write(t, "m", []byte(c.text))
		plan, err := batch.ReadManifest(t.Context(), path, defaults)
		if err != nil {
			if c.fails == "" || !strings.Contains(err.Error(), c.fails) {
				t.Errorf("%q: %v", c.text, err)
			}
			continue
		}
		got := ""
		for _, e := range plan.Entries {
			got += strings.ReplaceAll(fmt.Sprint(e.Job), strings.TrimSuffix(path, "/m"), "@")
		}
		if got != c.jobs {
			t.Errorf("%q: got %s, want %s%s", c.text, got, c.jobs, c.fails)
		}
	}
}

func FuzzManifest(f *testing.F) {
	for _, c := range manifests {
		f.Add([]byte(c.text))
	}
	path := oracle.Temp(f, "m")
	f.Fuzz(func(t *testing.T, text []byte) {
		if err := os.WriteFile(path, text, 0o666); err != nil {
			t.Fatal(err)
		}
		plan, err := batch.ReadManifest(t.Context(), path, defaults)
		if err != nil {
			if fault.StatusOf(err) != fault.WrongUsage || !strings.HasPrefix(err.Error(), path) {
				t.Fatalf("not an error of usage that names the file: %v", err)
			}
			return
		}
		for _, e := range plan.Entries {
			if _, err := e.Settings(); err != nil {
				t.Fatalf("a job was let through that cannot run: %v", err)
			}
		}
	})
}
