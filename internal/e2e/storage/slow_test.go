//go:build unix

package storage_test

import (
	"bytes"
	"compress/gzip"
	"net/http"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestACompressedDownloadThatIsSlowHasNotStalled(t *testing.T) {
	const timeout, pieces = 500 * time.Millisecond, 50
	in := oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=64x48:r=25:d=1 -c:v libx264")
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, _ = packer.Write(oracle.Read(t, in))
	_ = packer.Close()
	url := serve(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		for piece := range slices.Chunk(packed.Bytes(), packed.Len()/pieces) {
			_, _ = w.Write(piece)
			_ = http.NewResponseController(w).Flush()
			time.Sleep(3 * timeout / pieces)
		}
	})
	options := mediatest.FromStart()
	options.Timeout = timeout
	out := mediatest.Stamped(t, url+"/in.ts", "out.ts", options)
	mediatest.Equal(t, "pictures", oracle.Checksums(t, in), oracle.Checksums(t, out))
}

func TestAuthoritiesInASilentPipeTimeOut(t *testing.T) {
	server, _ := secure(t, newSite(t))
	options := mediatest.FromStart()
	options.Timeout = 200 * time.Millisecond
	options.MediaCA = oracle.Temp(t, "ca.pem")
	if err := syscall.Mkfifo(options.MediaCA, 0o600); err != nil {
		t.Fatal(err)
	}
	rescue := time.AfterFunc(5*time.Second, func() { _ = os.WriteFile(options.MediaCA, nil, 0) })
	defer rescue.Stop()
	mediatest.Refused(t, server.URL+"/in.ts", "out.ts", options, "ca.pem", "timeout")
}
