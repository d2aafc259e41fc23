package inputs

import (
	"bytes"
	"context"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// signatures are how the containers and elementary streams of video begin that no other function knows. FFmpeg's own
// probing would also take pictures, text and scripts, some of which name other files or hosts.
var signatures = [][]byte{
	[]byte("\x30\x26\xB2\x75\x8E\x66\xCF\x11"), // ASF, as WMV
	[]byte("\x06\x0E\x2B\x34\x02\x05\x01\x01"), // MXF's partition pack
	[]byte("FLV\x01"), []byte("OggS"), []byte(".RMF"), []byte("nut/multimedia"), []byte("YUV4MPEG2"),
	[]byte("DKIF"),                                  // IVF
	[]byte("DHAV"), []byte("DAHUA"), []byte("IMKH"), // the recorders of Dahua and Hikvision
	[]byte("\x1F\x07\x00"),                                 // DV
	[]byte("\x00\x00\x01\xBA"),                             // a program stream
	[]byte("\x00\x00\x01\xB3"), []byte("\x00\x00\x01\xB0"), // MPEG-1 and 2, and MPEG-4 Visual
	[]byte("\x00\x00\x00\x01"), // Annex B of H.264 and H.265, as it begins with a parameter set or a delimiter
}

func mayBeVideo(head []byte) bool {
	isAVI := bytes.HasPrefix(head, []byte("RIFF")) && bytes.HasPrefix(head[min(len(head), 8):], []byte("AVI "))
	return isAVI || box.Sniff(head) || container.SniffMatroska(head) || mpegts.Sniff(head) ||
		slices.ContainsFunc(signatures, func(s []byte) bool { return bytes.HasPrefix(head, s) })
}

// AddByContent makes inputs of those other files that have video, or that cannot be looked into.
func (f *Folder) AddByContent(ctx context.Context, config storage.Config, folder string) error {
	isVideo := make([]bool, len(f.Others))
	err := inParallel(len(f.Others), func(i int) error {
		isVideo[i] = hasVideo(ctx, config, storage.Join(folder, f.Others[i]))
		return context.Cause(ctx)
	})
	var others []string
	for i, name := range f.Others {
		if isVideo[i] {
			f.Inputs = append(f.Inputs, Input{Name: name, IsFoundByContent: true})
		} else {
			others = append(others, name)
		}
	}
	if len(others) < len(f.Others) {
		slices.SortStableFunc(f.Inputs, func(a, b Input) int { return strings.Compare(a.Name, b.Name) })
	}
	f.Others = others
	return errors.WithStack(err)
}

func hasVideo(ctx context.Context, config storage.Config, name string) bool {
	if storage.IsLocal(name) && !storage.IsFile(name) { // a named pipe may never end
		isLinkedFolder, _ := storage.IsFolder(ctx, config, name) // it fails only for a server
		return isLinkedFolder
	}
	options := container.ReadOptions{Events: container.NoEvents}
	in, err := formats.Open(ctx, name, endpoint.Access{Storage: config}, options)
	if err != nil {
		return !errors.Is(err, backend.ErrEmpty)
	}
	defer in.Close()
	if !mayBeVideo(in.Head) {
		return false
	}
	reader, err := formats.NewReader(ctx, in)
	return err != nil || slices.ContainsFunc(reader.Streams(), (*container.Stream).IsAnyVideo)
}
