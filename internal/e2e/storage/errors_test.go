package storage_test

import (
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
)

func TestErrorsOfEveryKindOfStorageAndLinkCanBeTestedFor(t *testing.T) {
	in := oracle.In(t, "h264", "ts")
	bucket := s3server.For(t)
	busy := serve(t, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) })
	silent := serve(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	unheard, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer unheard.Close()
	gone := clitest.FreeAddress(t, "tcp")

	for _, c := range []struct {
		in, out string
		want    error
	}{
		{in, oracle.Write(t, "out.ts", nil), media.ErrExists},
		{in, bucket.Put("out.ts", nil), media.ErrExists},
		{busy + "/a.ts", oracle.Temp(t, "out.ts"), media.ErrTransient},
		{"tcp://" + gone, oracle.Temp(t, "out.ts"), media.ErrTransient},
		{in, "tcp://" + gone, media.ErrTransient},
		{silent + "/a.ts", oracle.Temp(t, "out.ts"), media.ErrTimeout},
		{"tcp://" + unheard.Addr().String(), oracle.Temp(t, "out.ts"), media.ErrTimeout},
		{"rtsp://" + unheard.Addr().String(), oracle.Temp(t, "out.ts"), media.ErrTimeout},
	} {
		options := mediatest.FromStart()
		if errors.Is(c.want, media.ErrTimeout) {
			options.Timeout = 50 * time.Millisecond
		}
		if _, err := media.Insert(t.Context(), c.in, c.out, options); !errors.Is(err, c.want) {
			t.Errorf("%s to %s: got %v, want %v", c.in, c.out, err, c.want)
		}
	}
}
