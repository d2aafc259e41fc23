package job_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
)

func TestExifToolMustBeAllowed(t *testing.T) {
	site(t)
	runner := confined(t, nil, nil)
	jobs := []*job.Job{
		insert("in.ts", "out.ts", "from-camera=true"),
		insert("in.ts", "out.ts", "from-camera=true", "camera-record=exiftool"),
		insert("in.ts", "out.ts", "from-camera=in.ts"),
	}
	for _, j := range jobs {
		expect(t, runner, j, job.Failed, "--allow-exiftool")
	}
	granting := insert("in.ts", "out.ts", "from-camera=true", "allow-exiftool=true")
	expect(t, runner, granting, job.Failed, "allow-exiftool")
	runner.Sandbox.AllowsExifTool = true
	for _, j := range jobs {
		expect(t, runner, j, job.Failed, "ExifTool finds no dated record")
	}
}

func TestAChangedSubStationFileRedoesTheJob(t *testing.T) {
	const event = "Dialogue: 0,0:00:00.00,0:00:01.00,,,0,0,0,,2022-07-12 09:05:03"
	site(t)
	j := insert("in.ts", "out.ts", "from-camera=true")
	put(t, "in.ASS", []byte(event+"Z"))
	expect(t, job.Runner{}, j, job.Done, "")
	expect(t, job.Runner{}, j, job.Skipped, "")
	put(t, "in.ASS", []byte(event+".5Z"))
	expect(t, job.Runner{}, j, job.Done, "")
}
