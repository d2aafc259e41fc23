package isobmff

import (
	"bytes"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// FuzzGPSLog requires that the blocks are read from within the file, whatever the box lists.
func FuzzGPSLog(f *testing.F) {
	file := oracle.Read(f, oracle.Make(f, "in.mp4", "-f lavfi -i color=s=16x16:d=0.16 -c:v libx264"))
	moov := oracle.Boxes(file, "moov")[0]
	f.Add(oracle.U32(0x101, 9, 48, 16, 0, 0, 1<<31, 16))
	f.Fuzz(func(t *testing.T, index []byte) {
		data := slices.Concat(file[:len(file)-len(moov)-8], oracle.Box("moov", moov, oracle.Box(gpsLog, index)))
		opened, err := open(bytes.NewReader(data), len(data))
		if err != nil {
			t.Fatal(err)
		}
		log, ok := opened.GPSLog()
		if !ok {
			return
		}
		for block := range log.Blocks() {
			read, err := log.Read(block, make([]byte, 64))
			if err != nil || !bytes.Contains(data, read) || block.Row >= len(index)/gpsRowSize {
				t.Errorf("%+v is read as %q, %v", block, read, err)
			}
		}
	})
}
