package job_test

import (
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// cutShort returns a transport stream that is warned of.
func cutShort(t *testing.T, arguments string) string {
	data := oracle.Read(t, oracle.Make(t, "in.ts", "-i {} -c copy "+arguments, oracle.Fixture("h264")))
	return oracle.Write(t, "in.ts", data[:len(data)-100])
}

func codesOf(r job.Result) (codes []warning.Code) {
	for _, w := range r.Details {
		codes = append(codes, w.Code)
	}
	return codes
}

func TestFramesAndWarningsAreReportedWhateverTheOutput(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
	}))
	defer server.Close()
	in := cutShort(t, "")
	for _, j := range []*job.Job{
		insert(in, server.URL+"/a.ts"),
		insert(in, server.URL+"/a.m3u8"),
		insert(in, oracle.Temp(t, "%S%L.ts"), "segment=1s"),
		insert(in, "/dev/null", "out-format=mpegts"),
	} {
		r := job.Runner{}.Run(t.Context(), j, nil)
		if r.Status != job.Done || r.Frames != oracle.Frames || r.Stamped != oracle.Frames || len(r.Details) == 0 {
			t.Errorf("%+v", r)
		}
	}
}

func TestSkippedJobReportsAsItDid(t *testing.T) {
	s3server.For(t)
	small := cutShort(t, "")
	large := cutShort(t, "-muxrate 100M") // it is uploaded in parts
	for out, in := range map[string]string{
		oracle.Temp(t, "a.ts"):                  small,
		"s3://" + s3server.Bucket + "/small.ts": small,
		"s3://" + s3server.Bucket + "/large.ts": large,
	} {
		first := job.Runner{}.Run(t.Context(), insert(in, out), nil)
		again := job.Runner{}.Run(t.Context(), insert(in, out), nil)
		if len(first.Details) == 0 || again.Status != job.Skipped || again.Frames != oracle.Frames {
			t.Fatalf("%+v, and then %+v", first, again)
		}
		mediatest.Equal(t, out, slices.Insert(codesOf(first), 0, warning.FromEarlierRun), codesOf(again))
	}
}
